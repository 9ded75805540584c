// A click on a column's heading sorts its table by that column, and a second one reverses it.
const words = new Intl.Collator(undefined, { numeric: true });

function compare(a, b) {
  const difference = Number(a) - Number(b);
  return Number.isNaN(difference) ? words.compare(a, b) : difference;
}

document.addEventListener("click", ({ target }) => {
  const heading = target.closest("th");
  if (!heading) return;
  const order = heading.getAttribute("aria-sort");
  const descending = order ? order === "ascending" : !heading.matches(".words");
  for (const cell of heading.parentElement.cells) cell.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");

  const body = heading.closest("table").tBodies[0];
  const keyed = Array.from(body.rows, (row) => {
    const cell = row.cells[heading.cellIndex];
    return [cell.dataset.key ?? cell.firstChild?.textContent ?? "", row];
  });
  keyed.sort(([a], [b]) => (descending ? compare(b, a) : compare(a, b)));
  body.replaceChildren();
  for (const [, row] of keyed) body.append(row);
});
