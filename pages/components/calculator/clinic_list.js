// A real table, since Streamlit's grid cuts a long reason off, and scrolls sideways on a phone.
const VERDICT = 1; // its column

export default function ({ data, parentElement, setTriggerValue }) {
  const make = (parent, tag, properties = {}) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));
  const root = parentElement.querySelector(".clinic");
  root.replaceChildren();
  const table = make(root, "table", { ariaLabel: "Clinic list" });
  const head = make(make(table, "thead"), "tr");
  for (const heading of data.headings) make(head, "th", { textContent: heading, scope: "col" });
  for (const { cells, verdict: [level, colour, sign], reasons, opens } of data.rows) {
    const patient = make(table, "tbody"), line = make(patient, "tr"), [id] = cells;
    cells.forEach((text, c) => {
      const cell = make(line, c ? "td" : "th", c ? {} : { scope: "row" });
      cell.dataset.label = data.headings[c];
      cell.classList.toggle("empty", text === "–");
      if (!c && opens) {
        make(cell, "button", { textContent: id, ariaLabel: `Open patient ${id}` })
          .onclick = () => setTriggerValue("open", id);
      } else if (c === VERDICT) {
        make(cell, "b", { textContent: `${sign} ${level}` }).style.color =
          `var(--st-${colour}-text-color)`;
      } else {
        // A date is never broken at a hyphen.
        text.split(/(\d{4}-\d\d-\d\d)/).forEach((part, k) =>
          make(cell, k % 2 ? "time" : "span", { textContent: part }));
      }
    });
    if (reasons) make(make(patient, "tr"), "td", { textContent: reasons, colSpan: cells.length })
      .className = "reasons";
  }
}
