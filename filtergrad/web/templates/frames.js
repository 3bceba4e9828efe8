// Putting the server's answers on the page.

const $ = (id) => document.getElementById(id);

export function fill(parts) {
  for (const [id, html] of Object.entries(parts)) $(id).innerHTML = html;
}

export function showSettled({ parts }) {
  fill(parts);
  $("charts").querySelectorAll("[data-chart]").forEach(makeReadable);
  for (const id of ["drawing", "charts"]) $(id).classList.remove("moving");
}

// A drag changes what is there, since laying out new elements would take most of a frame's time.
export function showMoving({ parts, curves, copper, vias, handles }) {
  for (const [id, html] of Object.entries(parts)) {
    patch($(id), Object.assign(document.createElement("template"), { innerHTML: html }).content);
  }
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
  for (const id of ["drawing", "charts"]) $(id).classList.toggle("moving", true);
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
