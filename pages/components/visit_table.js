// A table of real inputs, since Streamlit's grid is a canvas that screen readers cannot label.
// It owns the rows between stamps, so an answer from the server never undoes later typing.
export default function ({ data, parentElement, setStateValue }) {
  const root = parentElement.querySelector(".visits");
  if (root.stamp !== data.stamp) {
    root.stamp = data.stamp;
    build(root, data);
  }
  root.send = (rows) => setStateValue("typed", { stamp: data.stamp, rows, at: Date.now() });
  root.querySelectorAll("tbody tr").forEach((line, r) =>
    line.querySelectorAll("input, select").forEach((cell, c) =>
      cell.setAttribute("aria-invalid", data.faults.some(([y, x]) => y === r && x === c))));
}

function make(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function build(root, { columns, rows, most, label }) {
  const blank = () => columns.map(() => "");
  const same = (a, b) => a.trim().toLowerCase() === b.trim().toLowerCase();
  rows = rows.length ? rows.map((row) => [...row]) : [blank()];
  root.replaceChildren();
  const table = make(make(root, "div", { className: "scroll" }), "table", { ariaLabel: label });
  const head = make(make(table, "thead"), "tr");
  make(head, "th", { textContent: "Visit", scope: "col" });
  for (const column of columns) {
    const heading = make(head, "th", { textContent: column.title, scope: "col" });
    make(heading, "small", { textContent: column.hint });
  }
  const body = make(table, "tbody");
  const add = make(root, "button", { textContent: "Add a visit", className: "add" });
  const hint = "or paste rows from a spreadsheet into a cell.";
  const status = make(root, "span", { role: "status", textContent: hint });
  const focus = (r, c) => body.rows[r]?.querySelectorAll("input, select")[c].focus();
  const send = () => root.send(rows.map((row) => [...row]));

  function paste(event, r, c) {
    const text = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "");
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    const lines = text.split(/\r?\n/).map((line) => line.split("\t"));
    const named = lines[0].map((word) =>
      columns.findIndex((column) => column.names.some((name) => same(name, word))));
    const headings = named.some((k) => k >= 0) ? lines.shift() : null;
    const width = Math.max(0, ...lines.map((line) => line.length));
    if (r + lines.length > most || (!headings && c + width > columns.length)) {
      status.textContent = "Not pasted: that does not fit. Copy the columns' headings too.";
      return;
    }
    lines.forEach((line, y) => {
      rows[r + y] ??= blank();
      line.forEach((value, x) => {
        const k = headings ? named[x] : c + x;
        if (k >= 0) rows[r + y][k] = columns[k].words.find((w) => w === value.trim())
          ?? value.trim();
      });
    });
    const left = (headings ?? []).filter((_, x) => named[x] < 0).join(", ");
    status.textContent = `Pasted ${lines.length} rows.${left ? ` Left out: ${left}.` : ""}`;
    draw();
    focus(r, c);
    send();
  }

  function cell(place, r, c) {
    const { title, words, placeholder } = columns[c], value = rows[r][c];
    const box = make(place, words.length ? "select" : "input");
    box.setAttribute("aria-label", `${title}, visit ${r + 1}`);
    if (words.length) {
      for (const word of new Set(["", ...words, value]))
        make(box, "option", { value: word, textContent: word });
    } else {
      Object.assign(box, { placeholder, autocomplete: "off", className: c ? "" : "when" });
    }
    box.value = value;
    box.onchange = () => {
      if (!box.isConnected || box.retired) return;
      rows[r][c] = box.value.trim();
      send();
    };
    box.onpaste = (event) => paste(event, r, c);
    box.onkeydown = (event) => {
      // Streamlit takes a bare letter outside its own inputs for a shortcut.
      event.stopPropagation();
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (step && !words.length) {
        event.preventDefault();
        focus(r + step, c);
      }
    };
  }

  function draw() {
    body.querySelectorAll("input").forEach((box) => (box.retired = true));
    body.replaceChildren();
    rows.forEach((_, r) => {
      const line = make(body, "tr");
      make(line, "th", { textContent: r + 1, scope: "row" });
      columns.forEach((_, c) => cell(make(line, "td"), r, c));
      const name = `Delete visit ${r + 1}`;
      make(make(line, "td"), "button", { textContent: "✕", ariaLabel: name, title: name })
        .onclick = () => {
          rows.splice(r, 1);
          draw();
          add.focus();
          send();
        };
    });
    add.disabled = rows.length >= most;
  }

  add.onclick = () => {
    rows.push(blank());
    draw();
    focus(rows.length - 1, 0);
  };
  draw();
}
