// A table of real inputs, since Streamlit's grid is a canvas that screen readers cannot label.
// Edits are numbered, and each is sent until the server has seen it, so none is lost in a redraw.
const MANY = 20;

export default function ({ data, parentElement, setStateValue }) {
  const root = parentElement.querySelector(".columns");
  root.source ??= `${Date.now()} ${Math.random()}`;
  root.count ??= 0;
  const seen = data.seen[0] === root.source ? data.seen[1] : 0;
  root.pending = (root.pending ?? []).filter(([number]) => number > seen);
  root.edit = (column, field, value) => {
    root.pending.push([++root.count, column, field, value]);
    setStateValue("edits", { source: root.source, edits: [...root.pending] });
  };
  const shape = JSON.stringify([data.rows.map((row) => [row.column, row.part]), data.known]);
  if (root.shape !== shape) {
    root.shape = shape;
    build(root, data);
  }
  data.rows.forEach((row, r) => fill(root, root.lines[r], row));
}

function make(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function fill(root, line, row) {
  line.values.textContent = row.values;
  line.reason.textContent = row.reason;
  line.main.className = row.use ? "" : "unused";
  for (const [field, box] of Object.entries(line.boxes)) {
    const waiting = root.pending.some(([, column, own]) => column === row.column && own === field);
    box.setAttribute("aria-invalid", row.faults.includes(field));
    if (!waiting && !box.typing) box[field === "use" ? "checked" : "value"] = row[field];
  }
}

function build(root, { rows, known }) {
  root.replaceChildren();
  if (rows.length > MANY) {
    const find = make(root, "input", {
      type: "search", ariaLabel: "Find a column", placeholder: `Find among ${rows.length} columns` });
    find.onkeydown = (event) => event.stopPropagation();
    find.oninput = () => rows.forEach((row, r) => (root.lines[r].group.hidden =
      !row.column.toLowerCase().includes(find.value.trim().toLowerCase())));
  }
  const table = make(make(root, "div", { className: "scroll" }), "table", { ariaLabel: "The file's columns" });
  const head = make(make(table, "thead"), "tr");
  const headings = ["Use", "Column", "Label", "Unit, or words for codes", "Known", "Why", ""];
  for (const textContent of headings) make(head, "th", { textContent, scope: "col" });

  root.lines = rows.map((row) => {
    const group = make(table, "tbody"), main = make(group, "tr"), line = { group, main, boxes: {} };
    function box(place, field, name, properties = {}, tag = "input") {
      const made = make(place, tag, { ariaLabel: `${name} ${row.column}`, ...properties });
      made.oninput = () => (made.typing = made.type === "text");
      made.onchange = () => {
        made.typing = false;
        root.edit(row.column, field, field === "use" ? made.checked : made.value);
      };
      made.onblur = () => (made.typing = false);
      // Streamlit takes a bare letter outside its own inputs for a shortcut.
      made.onkeydown = (event) => event.stopPropagation();
      return (line.boxes[field] = made);
    }
    const first = make(main, "td");
    line.values = make(make(main, "th", { textContent: row.column, scope: "row" }), "small");
    if (row.part) {
      make(main, "td", { textContent: `The ${row.part}`, colSpan: 3 });
      line.reason = make(main, "td", { className: "why", colSpan: 2 });
      return line;
    }
    const unit = (place) => box(place, "unit", "Unit of", { placeholder: "unit" });
    box(first, "use", "Use", { type: "checkbox" });
    box(make(main, "td"), "label", "Label of", { placeholder: row.column });
    const second = make(main, "td");
    if (row.has_codes) box(second, "codes", "Words for the codes of", { placeholder: row.example });
    else if (row.is_number) unit(second);
    const when = box(make(main, "td"), "known", "When known:", {}, "select");
    for (const [value, textContent] of Object.entries(known))
      make(when, "option", { value, textContent });
    line.reason = make(main, "td", { className: "why" });

    const more = make(group, "tr", { hidden: true, className: "more" });
    make(more, "td");
    const fields = make(make(more, "td", { colSpan: 6 }), "div");
    const labelled = (textContent) => make(fields, "label", { textContent });
    box(labelled("A line of help"), "help", "Help for");
    if (row.is_number && row.has_codes) unit(labelled("Unit"));
    if (row.is_number) {
      box(labelled("Other units, and how many make one of its own"), "other_units",
        "Other units of", { placeholder: "such as µmol/L=17.1" });
    }
    const toggle = make(make(main, "td"), "button", {
      textContent: "More", ariaLabel: `More about ${row.column}`, ariaExpanded: "false" });
    toggle.onclick = () => (toggle.ariaExpanded = String(!(more.hidden = !more.hidden)));
    return line;
  });
}
