// Lead the reader to what a link or a search hit points at, even if it is folded.

function unfold(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

function target(hash) {
  try {
    return document.getElementById(decodeURIComponent(hash.slice(1)));
  } catch {
    return document.getElementById(hash.slice(1)); // a heading with a bare % in it
  }
}

function goToAnchor() {
  const element = target(location.hash);
  if (!element) return;
  unfold(element);
  (element.matches(".anchor") ? element.parentElement : element).scrollIntoView({ behavior: "instant" });
}

goToAnchor();
addEventListener("hashchange", goToAnchor);
// A link to the present anchor changes no hash, yet the reader may have folded its target again.
addEventListener("click", (event) => {
  if (event.target.closest("a")?.href === location.href) goToAnchor();
});
// Formulas change the height of all above the anchor.
addEventListener("fitted", goToAnchor);

// The words of a search go with a click on a hit, and with no other link. For the scoreboard they go into its filter,
// since the hit may lie beyond its first rows.
addEventListener("click", (event) => {
  const link = event.target.closest("a[href]");
  if (!link || !document.getElementById("search-results")) return;
  if (!link.closest("#search-results")) localStorage.removeItem("sphinx_highlight_terms");
  else if (link.pathname.endsWith("/scoreboard.html")) {
    link.search = new URLSearchParams({ words: new URLSearchParams(location.search).get("q") });
  }
});

// Sphinx marks the words of a search only on pages without its search tools, and the theme puts those on all.
addEventListener("DOMContentLoaded", () => {
  if (document.getElementById("search-results")) return;
  SphinxHighlight.highlightSearchWords(); // it waits 10 ms
  setTimeout(() => {
    const hits = document.querySelectorAll("article span.highlighted");
    hits.forEach(unfold);
    if (!location.hash) hits[0]?.scrollIntoView({ behavior: "instant", block: "center" });
  }, 20);
});
