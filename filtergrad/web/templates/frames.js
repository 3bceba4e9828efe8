// Putting the server's answers on the page.

const $ = (id) => document.getElementById(id);
// The parts that a drag redraws in part, or leaves behind.
const MOVING = ["drawing", "charts", "margins", "recipe"];

export function fill(parts) {
  for (const [id, html] of Object.entries(parts)) $(id).innerHTML = html;
}

export function showSettled({ parts }) {
  fill(parts);
  $("charts").querySelectorAll("[data-chart]").forEach(makeReadable);
  for (const id of MOVING) $(id).classList.remove("moving");
}

// A drag changes what is there, since laying out new elements would take most of a frame's time.
export function showMoving({ verdict, couplings, curves, copper, vias, handles }) {
  if (!$("charts").classList.contains("moving")) beginMoving();
  patch($("verdict"), Object.assign(document.createElement("template"), { innerHTML: verdict }).content);
  $("couplings").querySelectorAll("dd").forEach((cell, n) => {
    if (!cell.firstChild) cell.append(couplings[n]);
    else if (cell.firstChild.data !== couplings[n]) cell.firstChild.data = couplings[n];
  });
  $("charts").querySelectorAll(".line.c1").forEach((line, n) => line.setAttribute("d", curves[n]));
  $("moving-copper").setAttribute("d", copper);
  $("moving-vias").setAttribute("d", vias);
  $("drawing").querySelectorAll(".handle").forEach((handle, n) => {
    const [x0, y0, x1, y1] = handles[n];
    const [, line, knob] = handle.children;
    line.setAttribute("d", `M${x0},${y0}L${x1},${y1}`);
    knob.setAttribute("cx", x1);
    knob.setAttribute("cy", y1);
  });
}

// The curves that follow get a layer of their own, so that those behind are not painted again.
function beginMoving() {
  for (const id of MOVING) $(id).classList.add("moving");
  for (const still of $("charts").querySelectorAll("svg")) {
    const layer = still.cloneNode();
    layer.append(...still.querySelectorAll(".line.c1"));
    still.after(layer);
  }
}

// Give an element the children of another, keeping those that differ only in text or class.
function patch(old, fresh) {
  const [olds, news] = [[...old.childNodes], [...fresh.childNodes]];
  if (olds.length !== news.length || olds.some((node, n) => node.nodeName !== news[n].nodeName)) {
    return old.replaceChildren(...news);
  }
  olds.forEach((node, n) => {
    if (node.isEqualNode(news[n])) return;
    if (node.nodeType === Node.TEXT_NODE) return void (node.data = news[n].data);
    if (node.className !== news[n].className) node.className = news[n].className;
    patch(node, news[n]);
  });
}
