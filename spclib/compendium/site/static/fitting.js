// Fit what is too wide for the screen. A table of sentences becomes cards. A formula wraps, and then shrinks.
// Whatever still overflows says so, because a formula or a table that is cut can look whole.
{
  const SMALLEST = 0.72; // of a formula's size
  const SENTENCE = 50; // characters
  const all = (selector) => [...document.querySelectorAll(`article :is(${selector})`)];
  const overflows = (box) => box.scrollWidth > box.clientWidth + 2;

  // site.css shows these labels in place of the head, on a narrow screen.
  for (const table of all("table.table, .prose table").filter((table) => table.tHead)) {
    const cells = [...table.querySelectorAll("tbody td")].filter((cell) => cell.textContent.trim());
    if (!cells.some((cell) => cell.textContent.length > SENTENCE)) continue;
    table.classList.add("cards");
    for (const cell of cells.filter((cell) => cell.cellIndex > 0)) {
      const label = Object.assign(document.createElement("div"), { className: "label" });
      label.append(...table.tHead.rows[0].cells[cell.cellIndex].cloneNode(true).childNodes);
      cell.prepend(label);
    }
  }

  // MathJax 3 breaks no lines. So nest a formula's parts in boxes, and the browser breaks between the outermost it can:
  // after a \quad, or else before a relation, or else before a sign such as +.
  const BREAKS = [
    (part, previous) => parseFloat(previous.querySelector(":scope > mjx-mspace")?.style.width) >= 1,
    (part) => part.matches('mjx-mo[space="4"]'),
    (part) => part.matches('mjx-mo[space="3"]'),
  ];

  function nest(parts, [startsClause, ...finer]) {
    if (!startsClause) return parts;
    const clauses = [];
    parts.forEach((part, i) => (i === 0 || startsClause(part, parts[i - 1]) ? clauses.push([part]) : clauses.at(-1).push(part)));
    return clauses.map((clause) => {
      const box = Object.assign(document.createElement("span"), { className: "clause" });
      box.append(...nest(clause, finer));
      return box;
    });
  }

  function wrap(box) {
    const math = box.querySelector("mjx-math:not(.wrapped)");
    math?.classList.add("wrapped");
    math?.append(...nest([...math.children], BREAKS));
  }

  // A formula within a line of text is wide if it sticks out of its paragraph. It then gets a line of its own.
  function sticksOut(formula) {
    const block = formula.parentElement.closest("p, li, dd, td, th, div");
    return formula.getBoundingClientRect().right > block.getBoundingClientRect().right + 2;
  }

  // Each step measures all before it changes any, since a measurement after a change lays the page out again.
  function fit() {
    for (const box of all(".math, .cut")) {
      box.classList.remove("cut");
      box.style.fontSize = "";
    }
    all("span.math").filter(sticksOut).forEach((box) => box.classList.add("wide"));
    const formulas = all("div.math, span.math.wide");
    formulas.filter(overflows).forEach(wrap);
    const sizes = formulas.filter(overflows).map((box) => [box, (0.98 * box.clientWidth) / box.scrollWidth]);
    for (const [box, size] of sizes) box.style.fontSize = `${Math.max(size, SMALLEST)}em`;
    const scrolling = [...formulas, ...all(".pst-scrollable-table-container, .output.text_html")];
    scrolling.filter(overflows).forEach((box) => box.classList.add("cut"));
  }

  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    fit();
    let width = innerWidth; // a phone changes its height as it scrolls
    addEventListener("resize", () => {
      if (innerWidth !== width) fit();
      width = innerWidth;
    });
    addEventListener("toggle", (event) => event.target.open && event.target.matches(".appendix") && fit(), true);
    document.documentElement.dataset.fitted = "";
    dispatchEvent(new Event("fitted"));
  });
}
