// The panel that shows one row of a ladder in full.

const DIRECTIONS = { dl: "SS → UE", ul: "UE → SS" };

/** The first `envelope` octets are set back. */
function octetGrid(hex, envelope = 0) {
  const octets = hex.match(/../g) ?? [];
  return el("div.octets", octets.map((octet, index) => el(index < envelope ? "span.envelope" : "span", `${octet} `)));
}

/** Pointing at a field lights its octets in `grid`. */
function fieldTable(fields, grid) {
  const rows = fields.map((field) => {
    const label = field.entry === null ? field.label : `Entry ${field.entry + 1}: ${field.label}`;
    const row = el("tr", el("td", label, el("code", field.bits)), el("td", field.value));
    const own = [...grid.children].slice(field.start, field.start + field.length);
    row.addEventListener("mouseenter", () => own.forEach((octet) => octet.classList.add("lit")));
    row.addEventListener("mouseleave", () => own.forEach((octet) => octet.classList.remove("lit")));
    return row;
  });
  return el("table.fields", rows);
}

function contents(row) {
  if (row.pdu === undefined) return [];
  const plain = row.plaintext && octetGrid(row.plaintext);
  const values = row.values?.map(([name, value]) => el("tr", el("td", name.replaceAll("_", " ")), el("td", value)));
  const fields = row.decode ? fieldTable(row.decode.fields, plain) : values && el("table.fields", values);
  const envelope = row.plaintext && !row.length ? (row.pdu.length - row.plaintext.length) / 2 : 0;
  return [
    fields && [el("h4", "Fields"), fields],
    plain && [el("h4", "Message octets"), plain],
    row.pdu !== row.plaintext && [el("h4", "NAS PDU as carried"), octetGrid(row.pdu, envelope)],
    row.length && el("p.left-out", `Only the first ${row.pdu.length / 2} of ${row.length} octets are shown.`),
  ].flat();
}

function findingBox(finding, frameLink) {
  const related = finding.related.flatMap((frame, index) => [index ? ", " : "Rests on ", frameLink(frame)]);
  return el(
    `div.found.${finding.severity}`,
    el("b", `${finding.severity}: ${finding.rule}`),
    el("p", finding.message),
    el("p.facts", [finding.clause, finding.blame].filter(Boolean).join("; ")),
    el("p.facts", related),
    el("p.facts", `Fix: ${finding.fix}`),
  );
}

function factList(row, frameLink) {
  const when = row.time !== undefined && dateAndTime(row.time);
  const delay = row.delay === undefined ? "" : `, after ${duration(row.delay)}`;
  const facts = {
    Frame: [row.frame, row.last > row.frame && ` to ${row.last}`, row.carrier && `, on ${row.carrier}`],
    // A log that gives only the time of day starts in 1970.
    Time: when && (when.date.startsWith("1970") ? when.clock : `${when.date} ${when.clock}`),
    Direction: DIRECTIONS[row.direction],
    Within: row.within,
    Answers: row.kind === "tmc" && row.request && [frameLink(row.request), delay],
    Answer: row.answer && frameLink(row.answer),
    Security: row.header && [row.header, row.inferred && "; null ciphering inferred"],
    MAC: row.integrity,
    Clause: row.decode?.clause,
    "Round trip": row.delays?.length && [...new Set(extent(row.delays).map(duration))].join(" to "),
  };
  const known = Object.entries(facts).filter(([, value]) => value);
  return el("dl", known.flatMap(([name, value]) => [el("dt", name), el("dd", value)]));
}

function inspect(panel, row, link) {
  const frameLink = (frame) => el("a", { href: link(frame) }, `frame ${frame}`);
  const close = el("button.close", { "aria-label": "Close" }, "×");
  close.addEventListener("click", () => panel.classList.remove("open"));
  const findings = row.findings.map((finding) => findingBox(finding, frameLink));
  panel.replaceChildren(el("div", close, el("h3", row.title), factList(row, frameLink), findings, contents(row)));
}
