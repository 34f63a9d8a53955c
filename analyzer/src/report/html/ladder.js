// One UE's ladder diagram. Rows have one height, and only the blocks near the window are in the page.

const ROW_HEIGHT = 30;
const BLOCK_ROWS = 100;
/** The most blocks that are drawn regardless of the window, so that a ladder of usual length prints whole. */
const STANDING_BLOCKS = 5;
const LAYERS = { tmc: "TMC", nas: "NAS", rrc: "RRC", data: "Data", command: "Commands" };
const BANDS = [
  { style: "connection", name: "Connection", on: "connected", off: "not connected" },
  { style: "test-mode", name: "Test mode", on: "test mode on", off: "test mode off" },
  { style: "loop", name: "Loop", on: "loop closed", off: "loop open" },
  { style: "beamlock", name: "Beamlock", on: "beamlock on", off: "beamlock off" },
];

function bandWords(band, value) {
  if (value === "unknown") return `${band.name.toLowerCase()} unknown`;
  return value === "on" || value === "off" ? band[value] : `${band.on} in mode ${value}`;
}

/** A message's name, and what follows it on its arrow. */
function caption(entry) {
  if (entry.decode) {
    const delay = entry.delay === undefined ? "" : ` +${duration(entry.delay)}`;
    return { title: entry.decode.name, rest: entry.decode.line.slice(entry.decode.name.length), aside: delay };
  }
  if (entry.name) return { title: entry.name, rest: entry.inner && ` + ${entry.inner}` };
  const size = counted(entry.length ?? entry.pdu.length / 2, "octet");
  return { title: "Unreadable NAS", rest: ` (${size})`, unread: true };
}

/** A UE's entries and findings in frame order. A change of state comes after the first message of its frame. */
function inOrder(ue) {
  const firsts = new Map();
  for (const entry of ue.entries) if (entry.kind in LAYERS && !firsts.has(entry.frame)) firsts.set(entry.frame, entry);
  const rank = (entry) => (entry.kind === "run" ? -1 : firsts.get(entry.frame) === entry ? 0 : 1);
  const findings = ue.findings.map((finding) => ({ kind: "finding", frame: finding.frame, finding }));
  return ue.entries.concat(findings).sort((a, b) => a.frame - b.frame || rank(a) - rank(b));
}

/** Gives each request the frame of its first answer. */
function linkAnswers(messages) {
  const answers = new Map(messages.map((row) => [row.request, row.frame]).reverse());
  for (const row of messages) row.answer = answers.get(row.frame);
}

/** Each row has the bands that are in force above its arrow. */
function ladderRows(ue) {
  const rows = [];
  let bands = ue.bands ?? BANDS.map(() => "unknown");
  let inFrame = [];
  const add = (row) => {
    rows.push(Object.assign(row, { bands, findings: row.findings ?? [] }));
    return row;
  };
  for (const entry of inOrder(ue)) {
    const previous = rows.at(-1);
    if (inFrame[0]?.frame !== entry.frame) inFrame = [];
    if (entry.kind === "state") {
      const changed = [...BANDS.keys()].filter((n) => entry.bands[n] !== bands[n]);
      const title = changed.map((n) => bandWords(BANDS[n], entry.bands[n])).join(", ");
      // A change that no message shows, such as a release on S1AP, gets a row of its own.
      if (title && previous && previous.frame !== entry.frame) add({ ...entry, title });
      if (previous && changed.some((n) => bands[n] !== "unknown" || entry.bands[n] !== "off")) rows.at(-1).turns = true;
      bands = entry.bands;
    } else if (entry.kind === "finding") {
      const owner = inFrame.findLast((row) => row.kind === "tmc") ?? inFrame.at(-1);
      owner?.findings.push(entry.finding);
      const { rule, message } = entry.finding;
      add({ ...entry, owner, title: rule, rest: ` ${message}`, findings: [entry.finding] });
    } else if (entry.kind === "run") {
      add({ ...entry, title: `Run ${entry.number}: ${entry.verdict}` });
    } else if (entry.kind === "data") {
      const isAlike = previous?.kind === "data" && previous.outcome === entry.outcome && previous.reason === entry.reason;
      const row = isAlike ? previous : add({ ...entry, direction: entry.outcome ? undefined : "both", count: 0, delays: [] });
      if (entry.delay !== undefined) row.delays.push(entry.delay);
      const title = `${counted(++row.count, "packet")} ${entry.outcome ?? "looped back"}`;
      Object.assign(row, { last: entry.frame, title, rest: entry.reason && `: ${entry.reason}` });
    } else {
      // An RRC message that does nothing but carry NAS needs no arrow of its own.
      const within = entry.kind === "rrc" ? undefined : inFrame.findLast((row) => row.kind === "rrc")?.name;
      if (previous?.name === within && within?.endsWith("InformationTransfer")) rows.pop();
      inFrame.push(add({ ...entry, ...caption(entry), within }));
    }
  }
  linkAnswers(rows.filter((row) => row.kind === "tmc"));
  // The last message's effect needs a row to show in.
  const last = rows.at(-1);
  if (last && last.bands !== bands) add({ kind: "state", frame: last.frame, title: "", end: true });
  return rows;
}

function bandCell(band, value, above) {
  const style = value === "off" || value === "unknown" ? value : "on";
  const begins = value !== above;
  const mode = begins && style === "on" && value !== "on" && el("span", value);
  return el(`div.band.${band.style}.${style}${begins ? ".begins" : ""}`, { title: bandWords(band, value) }, mode);
}

function rowElement(row, above) {
  const isArrow = row.kind in LAYERS && row.kind !== "command";
  const severity = worst(row.findings);
  const flagged = isArrow && severity && severity !== "note";
  const styles = [row.kind, row.outcome, row.verdict, severity, flagged && "flagged", row.owner && "pinned", row.unread && "unread"];
  const label = el("span.label", el("b", row.title), row.rest, row.aside && el("small", row.aside));
  label.title = label.textContent;
  return el(
    `div.row.${styles.filter(Boolean).join(".")}`,
    { role: "option", "data-frame": row.frame },
    el("div.frame", !row.owner && !row.end && row.frame),
    el("div.time", row.time !== undefined && dateAndTime(row.time).clock),
    el("div.lane", label, isArrow && el(`div.arrow.${row.direction ?? ""}`)),
    el("div"),
    BANDS.map((band, n) => bandCell(band, row.bands[n], above?.bands[n])),
  );
}

class Ladder {
  /** `link` gives the address of a frame of this UE. */
  constructor(ue, link) {
    this.link = link;
    this.all = ladderRows(ue);
    this.panel = el("aside.inspector.card");
    this.body = el("div.rows", { tabindex: 0, role: "listbox", "aria-label": `Messages of UE ${ue.ue}` });
    this.body.addEventListener("keydown", (event) => this.key(event));
    const diagram = el("div.ladder.card", { style: `--row: ${ROW_HEIGHT}px` }, this.head(), this.body);
    this.element = el("div.panes", diagram, this.panel);

    const watch = (changes) => changes.forEach(({ target, isIntersecting }) => this.draw(target, isIntersecting));
    this.watcher = new IntersectionObserver(watch, { rootMargin: "1500px" });
    this.filter();
    const severity = worst(ue.findings);
    const first = this.all.find((row) => severity !== "note" && row.finding && row.finding.severity === severity);
    this.select(first ?? this.all.find((row) => row.kind === "tmc") ?? this.all[0]);
  }

  head() {
    this.search = el("input", { type: "search", placeholder: "Filter: name, frame, hex", "aria-label": "Filter" });
    this.boxes = {};
    const layers = Object.entries(LAYERS).map(([kind, name]) => {
      const count = this.all.reduce((sum, row) => sum + (row.kind === kind ? (row.count ?? 1) : 0), 0);
      this.boxes[kind] = el("input", { type: "checkbox", name: kind, checked: "" });
      return count > 0 && el("label", this.boxes[kind], ` ${name} `, el("small", count));
    });
    const key = ({ style, name }) => el("span", el(`i.${style}`), name);
    const keys = [...BANDS, { style: "unknown", name: "Unknown" }].map(key);
    const tools = el("div.tools", this.search, layers, el("div.legend", keys));
    tools.addEventListener("input", () => this.filter());
    const actors = el("div.actors", el("b", "SS"), el("b", "UE"));
    return el("div.ladder-head", tools, el("div.row", el("div.frame", "Frame"), el("div.time", "Time"), actors));
  }

  /** Lays out the rows that pass the filter. One with a finding, or that turns a band, stays when its layer is off. */
  filter() {
    const wanted = this.search.value.trim().toLowerCase();
    const hex = wanted.replaceAll(" ", "");
    const matches = (row) =>
      String(row.frame) === wanted ||
      `${row.title}${row.rest ?? ""}`.toLowerCase().includes(wanted) ||
      row.plaintext?.startsWith(hex) ||
      row.findings.some((finding) => finding.rule.includes(wanted));
    const inLayer = (row) => row.findings.length > 0 || row.turns || (this.boxes[row.kind]?.checked ?? true);
    this.rows = this.all.filter((row) => inLayer(row) && (!wanted || matches(row.owner ?? row) || matches(row)));

    this.watcher.disconnect();
    this.body.replaceChildren(this.rows.length > 0 ? "" : el("p", "No message matches."));
    for (let start = 0; start < this.rows.length; start += BLOCK_ROWS) {
      const height = Math.min(BLOCK_ROWS, this.rows.length - start) * ROW_HEIGHT;
      const block = this.body.appendChild(el("div", { "data-start": start, style: `height: ${height}px` }));
      if (start < STANDING_BLOCKS * BLOCK_ROWS) this.draw(block, true);
      else this.watcher.observe(block);
    }
  }

  draw(block, visible) {
    if (!visible) return block.replaceChildren();
    if (block.firstChild) return;
    const start = Number(block.dataset.start);
    this.rows.slice(start, start + BLOCK_ROWS).forEach((row, offset) => {
      const element = block.appendChild(rowElement(row, this.rows[start + offset - 1]));
      element.addEventListener("click", () => this.open(row));
      if (row === this.selected) this.mark(element);
    });
  }

  mark(element) {
    this.marked?.classList.remove("selected");
    this.marked?.removeAttribute("aria-selected");
    this.marked = element;
    element.classList.add("selected");
    element.setAttribute("aria-selected", true);
  }

  /** Shows a row in the panel. A finding shows the message that it is pinned to. */
  select(chosen) {
    if (!chosen || chosen.end) return;
    const row = (this.selected = chosen.owner ?? chosen);
    inspect(this.panel, row, this.link);
    const index = this.rows.indexOf(row);
    if (index < 0) return;
    const block = this.body.children[Math.floor(index / BLOCK_ROWS)];
    this.draw(block, true);
    this.mark(block.children[index % BLOCK_ROWS]);
  }

  open(row) {
    this.select(row);
    this.panel.classList.add("open");
  }

  /** Scrolls to the row of a frame, or to the last one before it. */
  reveal(frame) {
    const own = this.all.filter((row) => row.frame === frame);
    const row =
      own.find((row) => row.findings.length > 0) ??
      own.find((row) => row.kind === "tmc") ??
      own.findLast((row) => !row.end) ??
      this.all.find((row) => row.kind === "data" && row.request <= frame && frame <= row.last) ??
      this.all.findLast((row) => row.frame < frame && !row.end) ??
      this.all[0];
    if (!row) return;
    if (!this.rows.includes(row)) {
      this.search.value = "";
      for (const box of Object.values(this.boxes)) box.checked = true;
      this.filter();
    }
    this.open(row);
    this.marked?.scrollIntoView({ block: "center" });
    this.body.focus({ preventScroll: true });
  }

  key(event) {
    const stops = this.rows.filter((row) => !row.owner && !row.end);
    const at = stops.indexOf(this.selected);
    const next = stops[{ ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: stops.length - 1 }[event.key]];
    if (!next) return;
    event.preventDefault();
    this.open(next);
    this.marked.scrollIntoView({ block: "nearest" });
  }
}
