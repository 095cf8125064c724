import "@fontsource-variable/inter/wght.css";
import "@fontsource-variable/jetbrains-mono/wght.css";
import "./style/page.css";
import "./style/panes.css";
import "./style/controls.css";
import "./style/gallery.css";
import "./style/editor.css";
import { Playground } from "./playground";

void new Playground().start();
