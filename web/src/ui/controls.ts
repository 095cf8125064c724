/** A control for each `param`. */

import type { Control, NumberSetting, Setting, Settings } from "../engine/types";
import { element, find, prose } from "./dom";

type Change = (setting: Setting) => void;

/** The ends of each type of number. */
const LIMITS: Record<NumberSetting["kind"], [number, number]> = {
  float: [-Infinity, Infinity],
  int: [-(2 ** 31), 2 ** 31 - 1],
  uint: [0, 2 ** 32 - 1],
};

function clamp(value: number, [low, high]: [number, number]): number {
  return Math.min(Math.max(value, low), high);
}

function numberField(ariaLabel: string, value: number, onInput: (value: number) => void): HTMLInputElement {
  const field = element("input", { type: "number", step: "any", ariaLabel, value: String(value) });
  field.oninput = () => {
    if (Number.isFinite(field.valueAsNumber)) onInput(field.valueAsNumber);
  };
  return field;
}

/** A round step that gives a few hundred positions, or 1 where the numbers look like a count. */
function stepFor([low, high]: [number, number], initial: number): number {
  const fine = 10 ** Math.floor(Math.log10((high - low) / 200));
  return high - low >= 20 && [low, high, initial].every(Number.isInteger) ? 1 : Math.min(fine, 1);
}

/** The ends of a control. Those of an integer's are whole and within its type, as the engine takes no other value. */
function endsOf(kind: NumberSetting["kind"], range: Control["range"]): [number, number] {
  const [low, high] = range ?? LIMITS[kind];
  return kind === "float" ? [low, high] : [clamp(Math.ceil(low), LIMITS[kind]), clamp(Math.floor(high), LIMITS[kind])];
}

function slider({ name, range, initial }: Control, { kind, value }: NumberSetting, change: Change): HTMLElement[] {
  const isWhole = kind !== "float";
  const [min, max] = endsOf(kind, range);
  const bar = element("input", { type: "range", ariaLabel: name });
  const place = (at: number) => {
    bar.value = String(at);
    bar.style.setProperty("--filled", `${((at - min) / (max - min)) * 100}%`);
  };
  const field = numberField(`${name}, as a number`, value, (typed) => {
    const inside = clamp(isWhole ? Math.round(typed) : typed, [min, max]);
    place(inside);
    change({ kind, value: inside });
  });
  if (isWhole) field.step = "1";
  if (!range || !(min < max)) return [field];
  Object.assign(bar, { min, max, step: isWhole ? 1 : stepFor(range, Number(initial.value)) });
  place(value);
  bar.oninput = () => {
    field.value = bar.value;
    place(bar.valueAsNumber);
    change({ kind, value: bar.valueAsNumber });
  };
  return [bar, field];
}

function colorPicker(name: string, [red = 0, green = 0, blue = 0, alpha = 1]: number[], change: Change): HTMLElement[] {
  const digits = (part: number) =>
    Math.round(clamp(part, [0, 1]) * 255)
      .toString(16)
      .padStart(2, "0");
  const picker = element("input", {
    type: "color",
    ariaLabel: name,
    value: `#${[red, green, blue].map(digits).join("")}`,
  });
  const label = element("code", {}, picker.value);
  picker.oninput = () => {
    label.textContent = picker.value;
    const parts = [1, 3, 5].map((at) => parseInt(picker.value.slice(at, at + 2), 16) / 255);
    change({ kind: "color", value: [...parts, alpha] });
  };
  return [picker, label];
}

function widgets(control: Control, setting: Setting, change: Change): HTMLElement[] {
  const { name } = control;
  switch (setting.kind) {
    case "float":
    case "int":
    case "uint":
      return slider(control, setting, change);
    case "color":
      return colorPicker(name, setting.value, change);
    case "bool": {
      const box = element("input", { type: "checkbox", role: "switch", ariaLabel: name, checked: setting.value });
      box.oninput = () => {
        change({ kind: "bool", value: box.checked });
      };
      return [box];
    }
    case "string": {
      const field = element("input", { type: "text", ariaLabel: name, value: setting.value });
      field.oninput = () => {
        change({ kind: "string", value: field.value });
      };
      return [field];
    }
    default: {
      const parts = [...setting.value];
      return parts.map((part, index) =>
        numberField(`${name}.${"xyzw".charAt(index)}`, part, (typed) => {
          parts[index] = typed;
          change({ kind: setting.kind, value: [...parts] });
        }),
      );
    }
  }
}

function isMoved({ current, initial }: Control): boolean {
  return JSON.stringify(current) !== JSON.stringify(initial);
}

export class Controls {
  private controls: Control[] = [];

  constructor(private readonly onChange: (changed: Settings) => void) {}

  /** Those that differ from their defaults. */
  get settings(): Settings {
    return Object.fromEntries(this.controls.filter(isMoved).map(({ name, current }) => [name, current]));
  }

  show(controls: Control[]): void {
    // Rebuilding would take the focus from a control that is in use.
    if (JSON.stringify(controls) === JSON.stringify(this.controls)) return;
    this.controls = controls;
    find("control-list").replaceChildren(...controls.map((control) => this.row(control)));
  }

  private row(control: Control): HTMLElement {
    const { name, doc, initial } = control;
    const inputs = element("div", { className: "inputs" });
    const reset = element("button", { className: "reset", title: "Reset", ariaLabel: `Reset ${name}` }, "↺");
    const change = (setting: Setting) => {
      control.current = setting;
      reset.disabled = !isMoved(control);
      this.onChange({ [name]: setting });
    };
    reset.disabled = !isMoved(control);
    reset.onclick = () => {
      change(initial);
      inputs.replaceChildren(...widgets(control, initial, change));
      inputs.querySelector("input")?.focus();
    };
    inputs.append(...widgets(control, control.current, change));
    const label = element(
      "div",
      { className: "name", title: doc ?? name },
      element("code", {}, name),
      element("small", {}, ...prose(doc ?? "")),
    );
    return element("div", { className: "control" }, label, inputs, reset);
  }
}
