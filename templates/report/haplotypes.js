// Draws the records around a listed error, and the haplotypes that they spell, in common columns.
// The page cannot hold a drawing of every error, so this repeats in small what `explain` does.
const drawHaplotypes = (() => {
  "use strict";
  const [FLANK, MOST_CHOICES, GAP] = [10, 2048, "-"];

  function sharedEnds(first, second) {
    const shorter = Math.min(first.length, second.length);
    let [head, tail] = [0, 0];
    while (head < shorter && first[head] === second[head]) head++;
    while (head + tail < shorter && first.at(-1 - tail) === second.at(-1 - tail)) tail++;
    return [head, tail];
  }

  // For each allele of the genotype, what it replaces; null for one that adds no sequence.
  function editsOf({ start, ref, alt, gt }) {
    const alleles = [ref, ...alt.split(",")].map((allele) => allele.toUpperCase());
    const edits = alleles.map((allele) => {
      if (allele === alleles[0] || !/^[A-Z]+$/.test(allele)) return null;
      const [head, tail] = sharedEnds(alleles[0], allele);
      return { start: start + head, end: start + ref.length - tail, bases: allele.slice(head, allele.length - tail) };
    });
    return gt === "." ? edits.slice(1) : gt.split(/[/|]/).map((number) => edits[number] ?? null);
  }

  function* orders(edits) {
    if (edits.length < 2) return yield edits;
    for (const first of new Set(edits)) {
      const at = edits.indexOf(first);
      for (const rest of orders(edits.filter((_, other) => other !== at))) yield [first, ...rest];
    }
  }

  // The ways to put a record on the haplotypes.
  function readings(record, ploidy, byAlleles) {
    const edits = editsOf(record);
    const called = [...new Set(edits)].filter(Boolean);
    const spread = (own, rest) => Array.from({ length: ploidy }, (_, at) => (at < own.length ? own[at] : rest));
    const isHaploid = edits.length === 1 && !byAlleles;
    const copies = byAlleles ? spread(called, null) : spread(edits, isHaploid ? edits[0] : null);
    if (!record.gt.includes("|")) copies.sort((a, b) => !a - !b);
    const ways = [];
    for (const way of orders(copies)) if (ways.push(way) === MOST_CHOICES) break;
    return ways;
  }

  // Where 2p + 1 is base p, and 2p the joint before it.
  const claim = ({ start, end }) => [2 * start + (start < end), 2 * end - (start < end)];

  function withoutCollisions(edits) {
    const kept = [];
    for (const edit of [...edits].sort((a, b) => claim(a)[0] - claim(b)[0])) {
      if (!kept.length || claim(kept.at(-1))[1] < claim(edit)[0]) kept.push(edit);
    }
    return kept;
  }

  const spell = (bases, edits) =>
    edits.reduceRight((text, edit) => text.slice(0, edit.start) + edit.bases + text.slice(edit.end), bases);

  // The reading with the fewest collisions, and then with the two sides most alike.
  function phase(bases, records, ploidy, byAlleles) {
    const ways = records.map((record) => readings(record, ploidy, byAlleles));
    function place(choice) {
      let [collisions, difference] = [0, 0];
      const pairs = Array.from({ length: ploidy }, (_, haplotype) => {
        const pair = [0, 1].map((side) => {
          const wanted = choice.map((own, at) => records[at].side === side && own[haplotype]).filter(Boolean);
          const edits = withoutCollisions(wanted);
          collisions += wanted.length - edits.length;
          return { edits, text: spell(bases, edits) };
        });
        const [truth, query] = pair.map((own) => own.text);
        const [head, tail] = sharedEnds(truth, query);
        if (truth !== query) difference += 1 + Math.max(truth.length, query.length) - head - tail;
        return pair;
      });
      return { choice, pairs, collisions, cost: 1e6 * collisions + difference };
    }
    const least = (choices) => choices.map(place).reduce((best, own) => (own.cost < best.cost ? own : best));
    if (ways.reduce((product, own) => product * own.length, 1) <= MOST_CHOICES) {
      return least(ways.reduce((begun, own) => begun.flatMap((start) => own.map((way) => [...start, way])), [[]]));
    }
    let best = place(ways.map((own) => own[0]));
    ways.forEach((own, at) => (best = least(own.map((way) => best.choice.with(at, way)))));
    return best;
  }

  // Each reference base has a column, and before it as many as the longest insertion there.
  function grid(bases, tracks) {
    const inserted = (edits) => {
      const texts = Array(bases.length + 1).fill("");
      for (const edit of edits) texts[edit.end] += edit.bases.slice(edit.end - edit.start);
      return texts;
    };
    const widths = tracks.map(inserted).reduce((most, own) => most.map((width, at) => Math.max(width, own[at].length)), inserted([]).map(() => 0));
    const column = (position) => widths.slice(0, position).reduce((sum, width) => sum + width + 1, 0);
    function draw(edits) {
      const letters = [...bases, ""];
      for (const { start, end, bases } of edits) for (let at = start; at < end; at++) letters[at] = bases[at - start] ?? GAP;
      return inserted(edits).map((text, at) => text.padEnd(widths[at], GAP) + letters[at]).join("");
    }
    function drawAllele({ start, ref }, edit) {
      const [end, own] = [start + ref.length, inserted([edit])];
      const low = column(start) + (own[start] ? 0 : widths[start]);
      return " ".repeat(low) + draw([edit]).slice(low, column(end) + own[end].length);
    }
    return { column, draw, drawAllele };
  }

  function columnOf(text, base) {
    const columns = [...text].flatMap((letter, column) => (letter === GAP ? [] : [column]));
    return columns[base] ?? text.length - 1;
  }

  // A record has a name, a side (0 or 1), ref, alt, gt, and its start within the bases.
  return (bases, records, ploidy, byAlleles) => {
    if (byAlleles) ploidy = Math.max(...records.map((record) => new Set(editsOf(record).filter(Boolean)).size), 1);
    const { pairs, collisions } = phase(bases, records, ploidy, byAlleles);
    const alleles = records.flatMap((record) => [...new Set(editsOf(record))].filter(Boolean).map((edit) => [record, edit]));
    const { column, draw, drawAllele } = grid(bases, [...alleles.map(([, edit]) => [edit]), ...pairs.flat().map((own) => own.edits)]);
    const rows = [
      { label: "reference", text: draw([]) },
      ...alleles.map(([record, edit]) => ({ label: `record ${record.name}`, text: drawAllele(record, edit) })),
      ...pairs.flatMap(([truth, query], number) => [truth, query].map((own, side) => {
        const text = draw(own.edits);
        const divergence = truth.text === query.text ? -1 : columnOf(text, sharedEnds(truth.text, query.text)[0]);
        return { label: `${side ? "query" : "truth"} hap ${number + 1}`, text, divergence };
      })),
    ];
    const marks = [...records.map(({ start, ref }) => column(start + ref.length + 1) - 1), ...rows.map((row) => row.divergence ?? 0)];
    return { rows: rows.map((row) => ({ ...row, text: row.text.slice(0, Math.max(...marks) + FLANK) })), collisions };
  };
})();
