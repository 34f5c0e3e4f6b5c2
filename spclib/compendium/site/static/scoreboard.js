// Sort and filter the scoreboard. The address holds the whole view, so that it can be reloaded or passed on.
{
  const PAGE = 100;
  const NUMERIC = ["published", "ours", "gap"];
  const ITEM = /\b(table|figure|section)s?\s*((?:s\.)?\d+(?:\.\d+)*)/g;
  const form = document.getElementById("filters");
  const table = document.querySelector("#rows table");
  const [count, clear, more, chosen, notice] = ["count", "clear", "more", "chosen-finding", "notice"].map((id) => document.getElementById(id));
  const headers = new Map([...table.tHead.rows[0].cells].map((header) => [header.dataset.name, header]));
  const original = [...table.tBodies[0].rows];
  const texts = new Map(original.map((row) => [row, row.textContent.toLowerCase()]));
  let rows = original;
  let order = ""; // a column's name, with a minus if it descends
  let limit = PAGE;

  const filters = () => [...new FormData(form)].filter(([, value]) => value);
  const literally = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

  // "Table 2" is the row's item. Another word must start a word of the row, and "delta=1" is not "delta=1.5".
  function wordsTest(typed) {
    const text = typed.toLowerCase().replace(/\s*=\s*/g, "=");
    const items = [...text.matchAll(ITEM)].map(([, kind, number]) => new RegExp(`^${kind}.*[ -]${literally(number)}(?!\\d)`, "i"));
    const words = text.replace(ITEM, " ").split(/[\s,;]+/).filter(Boolean).map((word) => {
      const end = /(^\d+|=[-\d.]*\d)$/.test(word) ? "(?!\\.?\\d)" : "";
      return new RegExp(`(?<![a-z\\d]|\\d\\.)${literally(word)}${end}`);
    });
    return (row) => (!items.length || items.some((item) => item.test(row.dataset.item))) && words.every((word) => word.test(texts.get(row)));
  }

  function matching() {
    const tests = filters().map(([name, value]) => (name === "words" ? wordsTest(value) : (row) => row.dataset[name] === value));
    return rows.filter((row) => tests.every((test) => test(row)));
  }

  function show() {
    const kept = matching();
    const shown = kept.slice(0, limit);
    table.tBodies[0].replaceChildren(...shown);
    table.closest("#rows").classList.add("ready");
    count.value = `${kept.length.toLocaleString("en")} of ${rows.length.toLocaleString("en")} rows match.`;
    more.textContent = `Show the other ${(kept.length - shown.length).toLocaleString("en")}`;
    more.hidden = kept.length === shown.length;
    clear.hidden = !filters().length;
    const finding = document.getElementById(`finding-${form.finding.value}`);
    chosen.hidden = !finding;
    chosen.replaceChildren(...(finding?.cloneNode(true).childNodes ?? []));
  }

  function sort(wanted) {
    order = wanted;
    const name = order.replace(/^-/, "");
    const sign = order === name ? 1 : -1;
    for (const header of headers.values()) header.removeAttribute("aria-sort");
    headers.get(name)?.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    rows = name ? sorted(name, sign) : original;
  }

  function sorted(name, sign) {
    const column = headers.get(name).cellIndex;
    const number = name === "gap" ? (text) => Math.abs(parseFloat(text)) : parseFloat;
    const key = NUMERIC.includes(name) ? number : String;
    const keys = new Map(original.map((row) => [row, key(row.cells[column].textContent)]));
    const words = new Intl.Collator("en", { numeric: true }).compare;
    const compare = NUMERIC.includes(name)
      ? (x, y) => isNaN(x) - isNaN(y) || sign * (x - y) || 0 // what is no number comes last
      : (x, y) => sign * words(x, y);
    return [...original].sort((a, b) => compare(keys.get(a), keys.get(b)));
  }

  function changeView() {
    limit = PAGE;
    notice.hidden = true;
    show();
    const query = new URLSearchParams(order ? [...filters(), ["sort", order]] : filters());
    history.replaceState(null, "", `?${query}#rows`);
  }

  // Says whether the form has that field, and the field that value.
  function choose(name, value) {
    const field = [...form.elements].find((field) => field.name === name);
    const plain = (text) => text.trim().toLowerCase().replaceAll(" ", "_");
    const found = field?.options ? [...field.options].find((option) => plain(option.value) === plain(value))?.value : value;
    if (!field || found === undefined) return false;
    field.value = found;
    return true;
  }

  function readAddress() {
    const unknown = [];
    let wanted = "";
    form.reset();
    for (const [key, value] of new URLSearchParams(location.search)) {
      const name = key.toLowerCase();
      if (name === "sort" && headers.has(value.toLowerCase().replace(/^-/, ""))) wanted = value.toLowerCase();
      else if (!choose(name, value)) unknown.push(`${key} “${value}”`);
    }
    sort(wanted);
    const id = location.hash.slice(1);
    const named = original.find((row) => row.id === id);
    for (const row of original) row.classList.toggle("named", row === named);
    if (named) {
      if (!matching().includes(named)) form.reset();
      limit = matching().indexOf(named) + PAGE;
    } else if (id && !document.getElementById(id)) unknown.push(`row “${id}”`);
    notice.hidden = !unknown.length;
    notice.textContent = `The scoreboard has no ${unknown.join(" and no ")}, so that part of the address is left out.`;
    show();
    named?.scrollIntoView({ behavior: "instant" });
  }

  form.addEventListener("input", changeView);
  form.addEventListener("submit", (event) => event.preventDefault());
  clear.addEventListener("click", () => {
    form.reset();
    changeView();
  });
  more.addEventListener("click", () => {
    limit = Infinity;
    show();
  });
  for (const [name, header] of headers) {
    const [first, second] = name === "gap" ? [`-${name}`, name] : [name, `-${name}`];
    header.addEventListener("click", () => {
      sort(order === first ? second : first);
      changeView();
    });
  }
  addEventListener("popstate", readAddress);
  readAddress();
}
