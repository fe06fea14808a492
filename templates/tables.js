// Adds controls to tables that read well without them.
//   <table class="sortable">     sorts by any column; a cell's data-value stands for its text
//   <table data-search="Label">  gets a search box
//   <table data-csv="name.csv">  gets a download of the rows on show
// A page that draws a long table itself finds the parts for that in `tables`.
const tables = (() => {
  "use strict";
  const collator = new Intl.Collator("en", { numeric: true });
  const valueOf = (cell) => cell?.dataset.value ?? cell?.textContent.trim() ?? "";
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

  function sortKey(cell) {
    const text = valueOf(cell);
    if (text === "" || text === "n/a") return null;
    const number = Number(text.replace(/[,%]/g, ""));
    return Number.isNaN(number) ? text : number;
  }

  function sortRows(table, column, sign) {
    const body = table.tBodies[0];
    const keyed = [...body.rows].map((row) => [sortKey(row.cells[column]), row]);
    keyed.sort(([a], [b]) => {
      if (a === null || b === null) return (a === null) - (b === null); // Blanks stay last.
      const areNumbers = typeof a === "number" && typeof b === "number";
      return sign * (areNumbers ? a - b : collator.compare(a, b));
    });
    body.replaceChildren(...keyed.map(([, row]) => row));
  }

  function addSorting(heads, sort) {
    heads.forEach((head, column) => {
      const button = make("button", { type: "button" });
      button.append(...head.childNodes);
      head.append(button);
      button.addEventListener("click", () => {
        const rising = head.getAttribute("aria-sort") !== "ascending";
        heads.forEach((other) => other.removeAttribute("aria-sort"));
        head.setAttribute("aria-sort", rising ? "ascending" : "descending");
        sort(column, rising ? 1 : -1);
      });
    });
  }

  function searchBox(table) {
    const label = table.dataset.search;
    const box = make("input", { type: "search", placeholder: label, ariaLabel: label });
    const status = make("span", { className: "muted", role: "status" });
    const textOf = (row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    const rows = [...table.tBodies[0].rows].map((row) => [row, textOf(row)]);
    box.addEventListener("input", () => {
      const words = box.value.toLowerCase().split(/\s+/);
      for (const [row, text] of rows) row.hidden = !words.every((word) => text.includes(word));
      status.textContent = `${rows.filter(([row]) => !row.hidden).length} of ${rows.length} rows`;
    });
    return [box, status];
  }

  function csvCell(text) {
    // A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
    const isFormula = /^'*[=+\-@\t\r]/.test(text) && Number.isNaN(Number(text));
    const safe = isFormula ? `'${text}` : text;
    return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
  }

  const csvLine = (texts) => `${texts.map(csvCell).join(",")}\n`;

  function download(name, lines) {
    const type = name.endsWith(".csv") ? "text/csv" : "application/octet-stream";
    make("a", { href: URL.createObjectURL(new Blob([lines.join("")], { type })), download: name }).click();
  }

  function downloadButton(table) {
    const button = make("button", { type: "button", textContent: "Download CSV" });
    button.addEventListener("click", () => {
      const rows = [...table.rows].filter((row) => !row.hidden);
      download(table.dataset.csv, rows.map((row) => csvLine([...row.cells].map(valueOf))));
    });
    return button;
  }

  for (const table of document.querySelectorAll("table.sortable")) {
    const heads = [...table.tHead.rows[table.tHead.rows.length - 1].cells];
    addSorting(heads, (column, sign) => sortRows(table, column, sign));
  }
  for (const table of document.querySelectorAll("table[data-search], table[data-csv]")) {
    const controls = make("div", { className: "controls" });
    if (table.dataset.search) controls.append(...searchBox(table));
    if (table.dataset.csv) controls.append(downloadButton(table));
    (table.closest(".scroll") ?? table).before(controls);
  }
  return { make, collator, addSorting, csvLine, download };
})();
