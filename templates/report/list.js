// The list of errors. Only one page of it is ever in the document, so its length costs little.
// A click on an element with data-errors, a JSON object of choices, shows those errors of its run.
(() => {
  "use strict";
  const { make, csvLine, download, collator } = tables;
  const [PAGE, FIXED_FIELDS, RECORD_FIELDS, IN_PASS, IN_ALL, IGV_MARGIN] = [25, 9, 6, 1, 2, 40];
  const KINDS = { 2: ["missed", "spurious"], 3: ["wrong_genotype"], 4: ["wrong_allele"], 5: ["filtered"] };
  const DECISIONS = [["TP", "FN", "UNK"], ["TP", "FP", "UNK"]];
  const count = (value) => value.toLocaleString("en");
  const words = (name) => name.replaceAll("_", " ");
  const clipped = (text) => (text.length > 10 ? `${text.slice(0, 8)}…` : text);

  async function inflate(base64) {
    const text = atob(base64);
    const bytes = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
  }

  function record(fields, at) {
    const [side, decided, pos, ref, alt, gt] = fields.slice(at, at + RECORD_FIELDS);
    return { side: +side, decision: DECISIONS[side][decided], pos: +pos, ref, alt, gt };
  }

  // docs/reports.md lists the fields of a line.
  function parse(line, diagnosed) {
    const fields = line.split("\t", FIXED_FIELDS + RECORD_FIELDS);
    const [chrom, , end, isIndel, kind, counted, filter, score, strata] = fields;
    const { side, pos, ref, alt, gt } = record(fields, FIXED_FIELDS);
    return {
      line, chrom, pos, end: +end, ref, alt, gt, side: side ? "query" : "truth", decision: side ? "FP" : "FN",
      type: +isIndel ? "INDEL" : "SNP", kind: KINDS[kind][side] ?? KINDS[kind][0], counted: +counted,
      filter: filter || (side ? "PASS" : ""), score: Number.isNaN(parseFloat(score)) ? null : parseFloat(score), strata: `,${strata}`,
      cause: diagnosed?.split("\t")[0] ?? "", evidence: diagnosed?.split("\t")[1] ?? "",
    };
  }

  function drawnRow({ label, text, divergence }, reference) {
    const row = make("span", { className: `row ${label.split(" ")[0]}` });
    row.append(make("span", { className: "label", textContent: label.padEnd(12) }));
    [...text].forEach((letter, column) => {
      const className = column === divergence ? "divergence" : letter === " " || letter === reference[column] ? "" : "changed";
      row.append(className ? make("b", { className, textContent: letter }) : letter);
    });
    return row;
  }

  function site(error, { ploidy, byAlleles }, strata) {
    const fields = error.line.split("\t");
    const [bases, start, records, seen] = [fields.pop(), +fields[1], [], [0, 0]];
    for (let at = FIXED_FIELDS; at < fields.length; at += RECORD_FIELDS) records.push(record(fields, at));
    records.sort((a, b) => a.side - b.side || a.pos - b.pos);
    for (const own of records) Object.assign(own, { name: "TQ"[own.side] + ++seen[own.side], start: own.pos - 1 - start });
    const [card, list] = [make("div", { className: "example" }), make("ul")];
    const notes = [error.evidence, strata.length ? `Strata: ${strata.join(", ")}.` : ""];
    const command = `varmatch explain PREFIX ${error.chrom}:${error.pos} -r REF`;
    if (bases && records.every((own) => own.start + own.ref.length <= bases.length)) {
      const { rows, collisions } = drawHaplotypes(bases, records, ploidy, byAlleles);
      card.appendChild(make("pre", { tabIndex: 0 })).append(...rows.map((row) => drawnRow(row, rows[0].text)));
      if (collisions) notes.push(`Some alleles overlap, and are left off the haplotypes. For more, run: ${command}`);
    } else {
      notes.push(`This site is too large to draw here, or the run holds no reference for it. Run: ${command}`);
    }
    for (const { name, pos, ref, alt, gt, decision } of records) {
      list.appendChild(make("li")).append(
        make("b", { textContent: name }), " ", make("code", { textContent: `${pos} ${ref} > ${alt} ${gt}` }), " ",
        make("span", { className: { TP: "good", UNK: "muted" }[decision] ?? "bad", textContent: decision }));
    }
    card.append(list, ...notes.filter(Boolean).map((textContent) => make("p", { className: "muted", textContent })));
    return card;
  }

  async function start(panel) {
    const data = JSON.parse(panel.querySelector("script").textContent);
    const diagnoses = data.causes ? (await inflate(data.causes)).split("\n") : [];
    const errors = (await inflate(data.lines)).split("\n").map((line, at) => parse(line, diagnoses[at]));
    const [form, table, status] = ["form", "table", "[role=status]"].map((own) => panel.querySelector(own));
    const heads = [...table.tHead.rows[0].cells].filter((head) => head.dataset.key);
    const strataOf = (error) => error.strata.split(",").filter(Boolean).map((number) => data.strata[number]);
    const ranks = new Map([...new Set(errors.map((error) => error.chrom))].sort(collator.compare).map((name, rank) => [name, rank]));
    errors.sort((a, b) => ranks.get(a.chrom) - ranks.get(b.chrom) || a.pos - b.pos).forEach((error, place) => (error.place = place));
    let [shown, first] = [errors, 0];

    const filters = [...new Set(errors.flatMap((error) => error.filter.split(";")))].filter((name) => name && name !== "PASS");
    form.elements.filter.append(...filters.sort().map((name) => new Option(`Filter ${name}`, `=${name}`)));

    function tests({ search, stratum, filter, least, most, ...rest }) {
      const textOf = (own) => (own.text ??=
        `${own.chrom}:${own.pos} ${own.ref}>${own.alt} ${own.gt} ${own.decision} ${own.type} ${words(own.kind)} ${own.filter} ${words(own.cause)}`.toLowerCase());
      const found = (word) => {
        const [, chrom, low, high] = word.match(/^(.+):([\d,]+)-([\d,]+)$/)?.map((part) => part.replaceAll(",", "")) ?? [];
        if (chrom) return (own) => own.chrom.toLowerCase() === chrom && own.pos <= high && own.end >= low;
        const named = data.strata.flatMap((name, number) => (name.toLowerCase() === word ? [`,${number},`] : []));
        const text = word.replaceAll("_", " ").replace(/(?<=\d),(?=\d)/g, "");
        return (own) => textOf(own).replaceAll("_", " ").includes(text) || named.some((number) => own.strata.includes(number));
      };
      const rows = { PASS: IN_PASS, ALL: IN_ALL }[filter];
      const number = data.strata.indexOf(stratum);
      return [
        filter && (rows ? (own) => own.counted & rows : (own) => own.filter.split(";").includes(filter.slice(1))),
        stratum && ((own) => own.strata.includes(`,${number},`)),
        least && ((own) => own.score !== null && own.score >= +least),
        most && ((own) => own.score !== null && own.score <= +most),
        ...["decision", "type", "kind", "cause"].map((key) => rest[key] && ((own) => own[key] === rest[key])),
        ...search.toLowerCase().split(/\s+/).filter(Boolean).map(found),
      ].filter(Boolean);
    }

    function choose() {
      const wanted = tests(Object.fromEntries(new FormData(form)));
      shown = errors.filter((error) => wanted.every((test) => test(error)));
      const head = heads.find((own) => own.hasAttribute("aria-sort"));
      const [key, sign] = [head.dataset.key, head.getAttribute("aria-sort") === "ascending" ? 1 : -1];
      shown.sort(({ [key]: a }, { [key]: b }) => (a === null || b === null ? (a === null) - (b === null) : sign * ((a > b) - (a < b))));
      turnTo(0);
    }

    function row(error) {
      const tr = make("tr");
      const opener = make("button", { type: "button", className: "link", textContent: `${error.chrom}:${error.pos}`, ariaExpanded: "false" });
      tr.appendChild(make("th", { scope: "row" })).append(opener);
      for (const { dataset: { key }, className } of heads.slice(1)) {
        const shape = { ref: clipped, alt: clipped, kind: words, cause: words }[key] ?? String;
        tr.append(make("td", { className, textContent: shape(error[key] ?? "") }));
      }
      const locus = encodeURIComponent(`${error.chrom}:${Math.max(error.pos - IGV_MARGIN, 1)}-${error.end + IGV_MARGIN}`).replaceAll("%3A", ":");
      const href = `http://127.0.0.1:${panel.querySelector(".port").valueAsNumber || 60151}/goto?locus=${locus}`;
      tr.insertCell().append(make("a", { href, textContent: "IGV", title: "Move a running IGV here" }));
      tr.addEventListener("click", ({ target }) => {
        if (target.closest("a")) return;
        opener.ariaExpanded = String(opener.ariaExpanded === "false");
        if (opener.ariaExpanded === "false") return tr.nextSibling.remove();
        tr.after(make("tr", { className: "site" }));
        Object.assign(tr.nextSibling.insertCell(), { colSpan: tr.cells.length, className: "text" }).append(site(error, data, strataOf(error)));
      });
      return tr;
    }

    function turnTo(at) {
      const page = shown.slice((first = at), at + PAGE);
      table.tBodies[0].replaceChildren(...page.map(row));
      status.textContent = page.length ? `${count(at + 1)} to ${count(at + page.length)} of ${count(shown.length)} errors` : "No error fits these choices";
      action("previous").disabled = !at;
      action("next").disabled = at + PAGE >= shown.length;
    }

    function saveCsv() {
      const titles = ["chrom", "pos", "ref", "alt", "side", "decision", "gt", "type", "kind", "filter", "score", ...(data.causes ? ["cause"] : [])];
      const rows = shown.map((error) => [...titles.map((key) => String(error[key] ?? "")), strataOf(error).join(";")]);
      download("errors.csv", [[...titles, "strata"], ...rows].map(csvLine));
    }

    function saveBed() {
      const name = (own) => [own.decision, own.type, own.kind, own.cause].filter(Boolean).join(":");
      download("errors.bed", [...shown].sort((a, b) => a.place - b.place).map((own) => `${own.chrom}\t${own.pos - 1}\t${own.end}\t${name(own)}\n`));
    }

    const action = (name) => panel.querySelector(`[data-action=${name}]`);
    const actions = { previous: () => turnTo(first - PAGE), next: () => turnTo(first + PAGE), csv: saveCsv, bed: saveBed, clear: () => show({}) };
    for (const [name, act] of Object.entries(actions)) action(name).addEventListener("click", act);
    tables.addSorting(heads, choose);
    form.addEventListener("input", choose);
    form.addEventListener("submit", (event) => event.preventDefault());
    panel.querySelector(".port").addEventListener("input", () => turnTo(first));

    function show(choices) {
      form.reset();
      for (const [name, value] of Object.entries(choices)) form.elements[name].value = value;
      choose();
    }
    choose();
    panel.hidden = false;
    return show;
  }

  const lists = new Map([...document.querySelectorAll(".error-list")].map((panel) => [panel.dataset.run, [panel, start(panel)]]));
  document.addEventListener("click", async ({ target }) => {
    const source = target.closest("[data-errors]");
    const [panel, started] = lists.get(source?.closest("[data-run]")?.dataset.run) ?? [];
    if (!panel) return;
    (await started)(JSON.parse(source.dataset.errors));
    Object.assign(panel.closest("details") ?? {}, { open: true });
    panel.scrollIntoView();
    panel.querySelector("input").focus({ preventScroll: true });
  });
})();
