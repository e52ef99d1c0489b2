// The style and script of the page. Neither holds any of the user's text.

export const STYLE = `
:root { color-scheme: light dark; --back: #fff; --side: #f5f6f8; --ink: #1d2330; --faint: #667085; --rule: #d9dde5;
  --keyword: #7a2fb5; --literal: #0b6b4b; --directive: #8a5200; --dialect: #c0262d; --generated: #1f5fbf;
  --exit: #cfe2ff; --cleanup: #ffeeb3; --badge: #9a4b00; --badge-ink: #fff; }
@media (prefers-color-scheme: dark) {
  :root { --back: #14171e; --side: #1b1f29; --ink: #dfe4ee; --faint: #929bb0; --rule: #303747;
    --keyword: #d0a2ff; --literal: #7fd8b0; --directive: #e6b86a; --dialect: #ff8f8f; --generated: #8ab8ff;
    --exit: #22406e; --cleanup: #4d4013; --badge: #ffc85c; --badge-ink: #14171e; }
}
* { box-sizing: border-box; }
body { margin: 0; height: 100vh; display: grid; grid-template: auto minmax(0, 1fr) / 19rem minmax(0, 1fr) minmax(0, 1fr);
  background: var(--back); color: var(--ink); font: 14px/1.45 system-ui, sans-serif; }
header { grid-column: 1 / -1; display: flex; flex-wrap: wrap; gap: 0 1rem; align-items: baseline; padding: .6rem 1rem; border-bottom: 1px solid var(--rule); }
h1 { margin: 0; font-size: 1.05rem; overflow-wrap: anywhere; }
h2 { margin: 0; padding: .5rem 1rem .3rem; font-size: .85rem; overflow-wrap: anywhere; }
header p, small, section h2 { margin: 0; color: var(--faint); font-weight: normal; }
nav { overflow: auto; background: var(--side); }
nav p { padding: 0 1rem; }
button { display: block; width: 100%; padding: .3rem 1rem; border: 0; background: none; color: inherit; font: inherit; text-align: left; cursor: pointer; }
button:hover { background: var(--rule); }
button[aria-pressed="true"] { background: var(--exit); }
button:focus-visible, .pane:focus-visible { outline: 2px solid var(--generated); outline-offset: -2px; }
button code, button small { display: block; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
nav ol { display: none; margin: 0; padding: .3rem 1rem .5rem 2.4rem; overflow-wrap: anywhere; }
button[aria-pressed="true"] + ol:not(:empty) { display: block; }
section { display: flex; flex-direction: column; min-height: 0; border-left: 1px solid var(--rule); }
.pane { display: flex; align-items: flex-start; flex: 1; overflow: auto; position: relative; }
pre, code { margin: 0; font: 13px/1.55 ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace; tab-size: 4; }
.numbers { padding: 0 .8rem 1rem 1rem; color: var(--faint); text-align: right; user-select: none; }
.code { padding-right: 1rem; }
.keyword { color: var(--keyword); } .literal { color: var(--literal); } .directive { color: var(--directive); }
.comment { color: var(--faint); } .generated { color: var(--generated); } .dialect { color: var(--dialect); font-weight: bold; }
[data-in*="e"] { cursor: pointer; text-decoration: underline dotted var(--faint); text-underline-offset: 4px; }
.cleanup { background: var(--cleanup); } .exit { background: var(--exit); }
[data-order]::before { content: attr(data-order); margin-right: .4em; padding: 0 .45em; border-radius: 1em;
  background: var(--badge); color: var(--badge-ink); font-weight: bold; }
@media (max-width: 60rem) { body { grid-template: auto 12rem 24rem 24rem / minmax(0, 1fr); height: auto; } section { border-top: 1px solid var(--rule); } }
`;

export const SCRIPT = `
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const buttons = all("nav button");

function choose(button) {
  for (const each of all(".exit, .cleanup")) {
    each.classList.remove("exit", "cleanup");
    delete each.dataset.order;
  }
  for (const each of buttons) each.setAttribute("aria-pressed", each === button);
  const covered = (id) => all('[data-in~="' + id + '"]');
  for (const each of covered(button.id)) each.classList.add("exit");
  button.dataset.cleanups.split(" ").filter(Boolean).forEach((id, index) => {
    for (const each of covered(id)) each.classList.add("cleanup");
    for (const each of all('[data-starts~="' + id + '"]')) each.dataset.order = [each.dataset.order, index + 1].filter(Boolean).join(",");
  });
  for (const pane of all(".pane")) {
    // Show the exit with all its cleanups if they fit, and else the exit.
    const tops = all(".exit, .cleanup", pane).map((each) => each.offsetTop);
    const fits = tops.at(-1) - tops[0] < pane.clientHeight - 40;
    const own = (pane.querySelector(".exit") ?? pane.querySelector(".cleanup"))?.offsetTop;
    const [top, bottom] = fits ? [tops[0], tops.at(-1)] : [own, own];
    if (top < pane.scrollTop || bottom > pane.scrollTop + pane.clientHeight - 40) pane.scrollTop = (top + bottom - pane.clientHeight) / 2;
  }
}

document.addEventListener("click", ({ target }) => {
  const ids = target.closest("[data-in]")?.dataset.in.split(" ") ?? [];
  const inText = ids.map((id) => document.getElementById(id)).filter(Boolean);
  // One macro call can hold several exits: each click goes on to the next.
  const current = inText.findIndex((each) => each.getAttribute("aria-pressed") === "true");
  const button = target.closest("button") ?? inText[(current + 1) % inText.length];
  if (!button) return;
  choose(button);
  button.focus();
});

document.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step || event.target.closest(".pane")) return;
  const focused = buttons.indexOf(event.target);
  const button = buttons[(focused < 0 ? buttons.findIndex((each) => each.getAttribute("aria-pressed") === "true") : focused) + step];
  event.preventDefault();
  if (!button) return;
  choose(button);
  button.focus();
});

if (buttons.length > 0) choose(buttons.find((each) => each.dataset.cleanups) ?? buttons[0]);
`;
