/** The language's limits hold in wasm, where the stack is small and addresses have 32 bits. */

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect } from "@playwright/test";
import { plain, type Site, test } from "./support/site";

const around = (open: string, middle: string, close: string, depth: number) =>
  open.repeat(depth) + middle + close.repeat(depth);
const chain = (term: string, operator: string, count: number) => Array<string>(count).fill(term).join(operator);
const numbered = (count: number, line: (n: number) => string) =>
  Array.from({ length: count }, (_, n) => line(n)).join("\n");

/** The next sketch's outcome cannot then be mistaken for the last one's, and the engine has outlived that. */
async function recovers(site: Site): Promise<void> {
  await site.visit(plain("#0f0", 'console << "alive"'));
  await expect(site.log).toHaveText("alive");
  await expect(site.problems).toBeEmpty();
}

async function refuses(site: Site, source: string, saying: string): Promise<void> {
  await test.step(source.slice(0, 60), async () => {
    await site.visit(source);
    await expect(site.problems).toContainText(saying);
    expect((await site.problems.textContent())?.length, "the length of the report").toBeLessThan(30_000);
    await recovers(site);
  });
}

async function prints(site: Site, script: string, expression: string, expected: string): Promise<void> {
  await test.step(`${script} ${expression}`.slice(0, 60), async () => {
    await site.visit(`${script}\nconsole << ${expression}`);
    await expect(site.log).toHaveText(expected);
    await recovers(site);
  });
}

/** Draws `f(x) / 255` as red, with x unknown until each pixel. */
async function paints(site: Site, script: string, x: number, red: number): Promise<void> {
  const paint = `(p: vec2) -> color { return color(f(floor(abs(p.x) / 100) + ${x}) / 255, 0, 0) }`;
  await site.visit(plain(paint, script));
  await site.expectMiddle([red, 0, 0]);
}

test.beforeEach(({ site }) => site.open());

test("the size of the source", async ({ site }) => {
  const comments = `//${" ".repeat(1021)}\n`;
  await refuses(site, comments.repeat(8192) + " ", "8 MiB");
  await prints(site, comments.repeat(8191), "1", "1");
});

test("nesting", async ({ site }) => {
  const forms = (depth: number) => [
    `let x = ${around("(", "1", ")", depth)}`,
    `let x = ${around("[", "1", "]", depth)}`,
    `let x = ${around("- ", "1", "", depth)}`,
    `let x = ${around("abs(", "1", ")", depth)}`,
    `let x = ${around("`${", "1", "}`", depth)}`,
    `let x = ${around("() { let y = ", "1", " }", depth >> 1)}`,
    `let x: ${around("list[", "float", "]", depth)} = []`,
    around("if true { ", "", " }", depth),
  ];
  for (const source of forms(20_000)) await refuses(site, source, "200");
  for (const source of forms(190)) await prints(site, source, "1", "1");
  await refuses(site, `let x = ${around("(", "1", ")", 201)}`, "200");
  await prints(site, "let one = [1]", around("(1 + ", "one[0]", ")", 190), "191");
  await paints(site, `fn f(x: float) -> float { return ${around("(x + ", "x", ")", 190)} }`, 1, 191);
});

test("flat chains are not nesting", async ({ site }) => {
  await prints(site, "let x = [1][0]", chain("x", "\n+ ", 50_000), "50000");
  await prints(site, "let x = [true][0]", chain("x", " and\n", 50_000), "true");
  await prints(site, "let v = [vec2(3, 4)][0]", `v${"\n.perp()".repeat(20_000)}.length()`, "5");
  await prints(site, "let x = [9][0]", `${"x == 1 ? 1 :\n".repeat(20_000)}7`, "7");
  await prints(site, "let x = [1][0]", chain("x", "\n** ", 20_000), "1");
  await prints(site, "let x: float? = none", `${"x ??\n".repeat(20_000)}3`, "3");
  await paints(site, `fn f(x: float) -> float { return (${chain("x", "\n+ ", 5000)}) / 50 }`, 1, 100);
});

test("two thousand arms", async ({ site, page }) => {
  const arms = (count: number) =>
    `fn f(x: float) -> float { ${numbered(count, (n) => `if x == ${n} { return ${n % 250} } else`)} { return 0 } }`;
  await prints(site, arms(2000), "f(1999)", "249");
  // More than WGSL lets one chain have. The software rasteriser would take too long to compile them all.
  await paints(site, arms(300), 290, 40);
  await site.visit(arms(2000));
  await site.button("WGSL").click();
  await page.getByLabel("What to export").selectOption("fn f");
  await expect.poll(async () => String(await site.download("Download the shader"))).toContain("x == 1999.0");
});

test("the depth of calls", async ({ site }) => {
  const down = "fn down(n: float) -> float { return n == 0 ? 0 : 1 + down(n - 1) }";
  await prints(site, down, "down(9990)", "9990");
  await refuses(site, `${down}\nlet caught = try down(10010)`, "10000");
  await refuses(site, "fn f(x: float) -> float { return [x].map(f)[0] }\nf(1)", "10000");
});

test("the depth of GPU code", async ({ site }) => {
  /** Each function's body calls the one below it, which it knows as `below`. */
  const tower = (height: number, body: string) =>
    `fn f0(x: float) -> float { return x }
    ${numbered(height, (n) => `fn f${n + 1}(x: float) -> float { ${body.replace("below", `f${n}`)} }`)}
    let f = f${height}`;
  const paint = "(p: vec2) -> color { return color(f(p.x), 0, 0) }";
  await paints(site, tower(190, "return below(x) + 1"), 10, 200);
  const inBlocks = `${around("if x > 0 { ", "return below(x)", " }", 20)} return 0`;
  for (const body of ["return below(x)", `return ${around("abs(", "below(x)", ")", 20)}`, inBlocks]) {
    await refuses(site, plain(paint, tower(399, body)), "400");
  }
  await refuses(site, plain(paint, tower(5000, "return below(x)")), "400");
  const composed = `fn wrap(inner: fn(float) -> float) -> fn(float) -> float {
        return (x: float) -> float { return min(inner(x), x + 1) }
    }
    let f = (x: float) -> float { return x }
    for i in 0..100000 { f = wrap(f) }`;
  await refuses(site, plain(paint, composed), "400");
  const helpers = numbered(390, (n) => `fn g${n + 1}(x: float) { ${around("if x > 0 { ", `g${n}(x)`, " }", 20)} }`);
  const loop = `import shapes\nfn g0(x: float) { out << shapes.circle(x, 0, 1) }\n${helpers}\ngpu for i in 0..2 { g390(i) }`;
  await refuses(site, loop, "gpu");
});

test("time", async ({ site }) => {
  await refuses(site, "fn spin() -> float { while true { }  return 0 }\nlet caught = try spin()", "time limit of 3 s");
  await refuses(
    site,
    "fn wide(n: float) -> float { return n == 0 ? 1 : wide(n - 1) + wide(n - 1) }\nwide(90)",
    "time limit of 3 s",
  );
});

test("memory", async ({ site }) => {
  await refuses(site, "let xs = [1]\nwhile true { xs.paste(0, xs) }", "256 MiB");
  await refuses(site, 'let text = "ab"\nwhile true { text += text }', "MiB");
  // The size of this one's next string does not fit in 32 bits.
  await refuses(site, 'let text = "aaaa"\nwhile true { text = text.replace("a", text) }', "MiB");
});

test("the size of the canvas", async ({ site }) => {
  await refuses(site, "import coords { resolution }\nresolution(16385, 10)", "16384");
  await site.visit("import canvas import coords\ncoords.resolution(16384, 2)\ncanvas.background(#f00)");
  await site.expectMiddle([255, 0, 0]);
});

test("long chains and rings of structs", async ({ site }) => {
  const links = `struct Link { let next: Link? }
    let first = Link { next: none }
    for i in 1..200000 { first = Link { next: first } }
    let second = first.clone()`;
  await prints(site, links, "first == second << `${first}`.len > 0", "true true");
  const ring = "struct Ring { let next: Ring? = none }\nlet ring = Ring {}\nring.next = ring";
  await prints(site, ring, "ring == ring.clone() << ring", "true Ring { next: Ring { .. } }");
});

test("inlining and types that would blow up", async ({ site }) => {
  const levels = numbered(60, (n) => `fn f${n + 1}(x: float) -> float { return x > 0 ? f${n}(x - 1) + 1 : f${n}(x) }`);
  const tower = `fn f0(x: float) -> float { return 0 }\n${levels}`;
  await prints(site, tower, "f60(7)", "7");
  await refuses(site, plain("(p: vec2) -> color { return color(f60(p.x), 0, 0) }", tower), "limit");
  await refuses(site, `let p0 = 1\n${numbered(60, (n) => `let p${n + 1} = (p${n}, p${n})`)}`, "limit");
  await refuses(site, `type T0 = float\n${numbered(20_000, (n) => `type T${n + 1} = list[T${n}]`)}`, "200");
});

test("a flood of errors or one long line gives a short report", async ({ site }) => {
  await refuses(site, "let x = nope\n".repeat(100_000), "limit of 50 errors");
  await refuses(site, `let x = ${"1 + ".repeat(200_000)}nope`, "nope");
  await refuses(site, `let x = ${"a".repeat(1_000_000)}`, "aaa");
});

test("the wasm is at most 2.5 MB gzipped", () => {
  const assets = join(import.meta.dirname, "../dist/assets");
  const modules = readdirSync(assets).filter((name) => name.endsWith(".wasm"));
  expect(modules).toHaveLength(1);
  expect(gzipSync(readFileSync(join(assets, ...modules))).length).toBeLessThanOrEqual(2_500_000);
});
