// Shows the rows that have every word of the filter. In a word, * and ? are wildcards.
(() => {
  const box = document.currentScript.closest(".rows");
  const [input, count] = [box.querySelector("input"), box.querySelector("output")];
  const rows = [...box.querySelectorAll("tbody tr")];
  const texts = rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" "));

  // A word matches from the start of a word, so that "feasible" leaves out "infeasible".
  const pattern = (word) => {
    const escaped = word.replace(/[.+^${}()|[\]\\]/g, "\\$&");
    const start = /^[a-z]/i.test(word) ? "\\b" : "";
    return new RegExp(start + escaped.replace(/\*+/g, "\\S*").replace(/\?/g, "\\S"), "i");
  };
  const filter = () => {
    const patterns = input.value.split(/\s+/).filter(Boolean).map(pattern);
    rows.forEach((row, n) => (row.hidden = !patterns.every((each) => each.test(texts[n]))));
    count.textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
  };
  input.addEventListener("input", filter);
  filter();
})();
