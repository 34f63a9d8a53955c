// Shows what the address names: `#index`, a capture `#c2`, a UE `#c2-u1`, or a frame `#c2-u1-f12`.

/** With more UEs than this, they are chosen from a list. */
const MAX_TABS = 8;

/** The UEs of one capture, of which one is drawn at a time. */
class Exchange {
  constructor(article, section) {
    const { ues, decodes } = JSON.parse(section.querySelector("script").textContent);
    for (const entry of ues.flatMap((ue) => ue.entries)) entry.decode = decodes[entry.decode];
    this.ues = ues;
    this.address = (ue) => `#${article.id}-u${ue.ue}`;
    this.view = section.appendChild(el("div"));
    section.querySelector(".needs-script").remove();
  }

  /** The UE with the worst finding, else the first with TMC. */
  mostTelling() {
    const withSeverity = (severity) => this.ues.find((ue) => worst(ue.findings) === severity);
    const withTmc = this.ues.find((ue) => ue.entries.some((entry) => entry.kind === "tmc"));
    return withSeverity("error") ?? withSeverity("inconclusive") ?? withSeverity("warning") ?? withTmc ?? this.ues[0];
  }

  chooser() {
    const imsi = (ue) => (ue.imsi ? ` IMSI ${ue.imsi} ` : " ");
    if (this.ues.length <= MAX_TABS) {
      return this.ues.map((ue) => {
        const severity = worst(ue.findings);
        const current = ue === this.ue ? { "aria-current": "true" } : {};
        const badge = severity && el(`span.badge.${severity}`, severity);
        return el("a", { href: this.address(ue), ...current }, el("b", `UE ${ue.ue}`), el("small", imsi(ue)), badge);
      });
    }
    const option = (ue) => el("option", { value: this.address(ue) }, `UE ${ue.ue}`, imsi(ue), worst(ue.findings));
    const list = el("select", { "aria-label": "UE" });
    for (const ue of this.ues) list.append(option(ue));
    list.value = this.address(this.ue);
    list.addEventListener("change", () => go(list.value));
    return list;
  }

  show(number, frame) {
    const named = this.ues.find((ue) => ue.ue === number);
    const ue = named ?? this.ue ?? this.mostTelling();
    if (ue !== this.ue) {
      const link = (frame) => `${this.address(ue)}-f${frame}`;
      this.ladder?.watcher.disconnect();
      this.ue = ue;
      this.ladder = new Ladder(ue, link);
      this.view.replaceChildren(el("div.ues", this.chooser()), el("div.plots", plots(ue, link)), this.ladder.element);
    }
    if (named && frame) this.ladder.reveal(frame);
    // The UE was left out of the drawing, and the note at the top of the section says why.
    else if (frame) this.view.parentElement.scrollIntoView();
  }
}

const articles = [...document.querySelectorAll("article")];
const exchanges = new Map();

function route() {
  const [, id, ue, frame] = location.hash.match(/^#(c\d+)(?:-u(\d+))?(?:-f(\d+))?$/) ?? [];
  const shown = articles.find((article) => article.id === id) ?? articles[0];
  const turned = shown.hidden;
  for (const article of articles) article.hidden = article !== shown;
  if (turned) scrollTo(0, 0);
  const section = shown.querySelector(".exchange");
  if (!section) return;
  if (!exchanges.has(shown)) exchanges.set(shown, new Exchange(shown, section));
  exchanges.get(shown).show(Number(ue), Number(frame));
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
