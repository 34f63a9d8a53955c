// Shows what the address names: `#index`, a capture `#c2`, a run `#c2-r7`, a UE `#c2-u1`, or a frame `#c2-u1-f12`.

/** With more UEs than this, they are chosen from a list. */
const MAX_TABS = 8;

/** A list that follows the link of the chosen option. Each option is an address and its words. */
function linkList(label, options, current) {
  const list = el("select", { "aria-label": label });
  for (const [address, ...words] of options) list.append(el("option", { value: address }, words));
  list.value = current;
  list.addEventListener("change", () => go(list.value));
  return list;
}

function holds(run, frame) {
  return run.from <= frame && frame < (run.until ?? Infinity);
}

/** What is drawn of a UE for one of its runs. */
function ofRun(ue, run) {
  const inRun = (item) => holds(run, item.frame);
  const bands = ue.entries.findLast((entry) => entry.kind === "state" && entry.frame < run.from)?.bands;
  return { ...ue, bands, entries: ue.entries.filter(inRun), findings: ue.findings.filter(inRun) };
}

/** What is drawn of a UE for all its runs, each under a heading. */
function ofAllRuns(ue) {
  const heading = (run) => ({ ...run, kind: "run", frame: Math.max(run.from, ue.entries[0].frame) });
  return ue.runs.length > 1 ? { ...ue, entries: ue.entries.concat(ue.runs.map(heading)) } : ue;
}

/** The UEs of one capture, of which one, or one run, is drawn at a time. */
class Exchange {
  constructor(article, section) {
    const { ues, runs, decodes } = JSON.parse(section.querySelector("script").textContent);
    for (const entry of ues.flatMap((ue) => ue.entries)) entry.decode = decodes[entry.decode];
    this.ues = new Map(ues.map((ue) => [ue.ue, { ...ue, runs: [] }]));
    this.runs = runs;
    for (const run of runs) this.ues.get(run.ue)?.runs.push(run);
    this.address = (ue) => `#${article.id}-u${ue.ue}`;
    this.runAddress = (run) => `#${article.id}-r${run.number}`;
    this.section = section;
    this.view = section.appendChild(el("div"));
    section.querySelector(".needs-script").remove();
  }

  /** The worst run, else the UE with the worst finding, else the first with TMC. */
  mostTelling() {
    const ues = [...this.ues.values()];
    const withVerdict = (verdict) => this.runs.find((run) => run.verdict === verdict && this.ues.has(run.ue));
    const run = withVerdict("fail") ?? withVerdict("inconclusive");
    if (run) return { ue: this.ues.get(run.ue), run };
    const withSeverity = (severity) => ues.find((ue) => worst(ue.findings) === severity);
    const withTmc = ues.find((ue) => ue.entries.some((entry) => entry.kind === "tmc"));
    const ue = withSeverity("error") ?? withSeverity("inconclusive") ?? withSeverity("warning") ?? withTmc ?? ues[0];
    const sign = ue.findings.find((found) => found.severity !== "note") ?? ue.entries.find((entry) => entry.decode);
    return { ue, run: ue.runs.find((run) => holds(run, sign?.frame)) };
  }

  ueChooser() {
    const ues = [...this.ues.values()];
    const imsi = (ue) => (ue.imsi ? ` IMSI ${ue.imsi} ` : " ");
    if (ues.length > MAX_TABS) {
      const option = (ue) => [this.address(ue), `UE ${ue.ue}`, imsi(ue), worst(ue.findings)];
      return linkList("UE", ues.map(option), this.address(this.ue));
    }
    return ues.map((ue) => {
      const severity = worst(ue.findings);
      const current = ue === this.ue ? { "aria-current": "true" } : {};
      const badge = severity && el(`span.badge.${severity}`, severity);
      return el("a", { href: this.address(ue), ...current }, el("b", `UE ${ue.ue}`), el("small", imsi(ue)), badge);
    });
  }

  runChooser() {
    const { ue, run } = this;
    if (ue.runs.length < 2) return undefined;
    const options = ue.runs.map((run) => [this.runAddress(run), `Run ${run.number}: ${run.verdict}`]);
    const all = [this.address(ue), `All ${ue.runs.length} runs`];
    return linkList("Run", [all, ...options], run ? this.runAddress(run) : all[0]);
  }

  draw({ ue, run }) {
    if (ue === this.ue && run === this.run) return;
    Object.assign(this, { ue, run });
    const link = (frame) => `${this.address(ue)}-f${frame}`;
    const drawn = run ? ofRun(ue, run) : ofAllRuns(ue);
    this.ladder?.watcher.disconnect();
    this.ladder = new Ladder(drawn, link);
    const choosers = el("div.ues", this.ueChooser(), this.runChooser());
    this.view.replaceChildren(choosers, el("div.plots", plots(drawn, link)), this.ladder.element);
  }

  /** What is not drawn leads to the top of the section, whose note says why. */
  show(runNumber, ueNumber, frame) {
    const named = this.runs.find((run) => run.number === runNumber);
    const ue = this.ues.get(named?.ue ?? ueNumber);
    const showsAll = ue === this.ue && !this.run;
    const run = named ?? (frame && !showsAll ? ue?.runs.find((run) => holds(run, frame)) : undefined);
    if (ue) this.draw({ ue, run });
    else if (!this.ue) this.draw(this.mostTelling());
    if (ue && frame) this.ladder.reveal(frame);
    else if (frame || runNumber) this.section.scrollIntoView();
  }
}

const articles = [...document.querySelectorAll("article")];
const exchanges = new Map();

function route() {
  const [, id, run, ue, frame] = location.hash.match(/^#(c\d+)(?:-r(\d+))?(?:-u(\d+))?(?:-f(\d+))?$/) ?? [];
  const shown = articles.find((article) => article.id === id) ?? articles[0];
  const turned = shown.hidden;
  for (const article of articles) article.hidden = article !== shown;
  if (turned) scrollTo(0, 0);
  const section = shown.querySelector(".exchange");
  if (!section) return;
  if (!exchanges.has(shown)) exchanges.set(shown, new Exchange(shown, section));
  exchanges.get(shown).show(Number(run), Number(ue), Number(frame));
}

/** Follows a link, even one that the address already names. */
function go(address) {
  if (location.hash === address) route();
  else location.hash = address;
}

document.addEventListener("click", (event) => {
  if (event.target.closest("a")?.hash !== location.hash) return;
  event.preventDefault();
  route();
});
addEventListener("hashchange", route);
route();
