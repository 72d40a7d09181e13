// A table of real inputs, since Streamlit's grid is a canvas that screen readers cannot label.
// It owns the rows between stamps, so an answer from the server never undoes later typing.
export default function ({ data, parentElement, setStateValue, setTriggerValue }) {
  const root = parentElement.querySelector(".visits");
  root.columns = data.columns;
  root.blank = data.blank;
  root.send = (typed) => setStateValue("typed", typed);
  root.paste = (pasted) => setTriggerValue("pasted", pasted);
  if (root.stamp !== data.stamp) {
    root.stamp = data.stamp;
    build(root, data);
  }
  root.label();
  root.querySelectorAll("tbody tr").forEach((line, r) =>
    line.querySelectorAll("input, select").forEach((cell, c) =>
      cell.setAttribute("aria-invalid", data.faults.some(([y, x]) => y === r && x === c))));
}

function make(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function choices(box, values, value) {
  for (const each of new Set([...values, value]))
    make(box, "option", { value: each, textContent: each });
}

function build(root, { stamp, columns, rows, most, label, short }) {
  const blank = () => columns.map(() => "");
  const units = columns.map((column) => column.unit);
  const retire = () => root.querySelectorAll("input").forEach((box) => (box.onchange = null));
  const content = () => structuredClone({ stamp, rows, units, at: Date.now() });
  const send = () => root.send(content());
  rows = rows.length ? rows.map((row) => [...row]) : [blank()];
  retire();
  root.replaceChildren();
  root.inert = false;
  root.classList.toggle("short", short);
  const scroll = make(root, "div", { className: "scroll" });
  const table = make(scroll, "table", { ariaLabel: label });
  const head = make(make(table, "thead"), "tr");
  make(head, "th", { ariaLabel: "Visit", scope: "col" });
  columns.forEach((column, c) => {
    const heading = make(head, "th", { textContent: column.name, scope: "col" });
    if (column.units.length < 2) {
      make(heading, "div", { textContent: column.unit, className: "unit" });
    } else {
      const box = make(heading, "select", { ariaLabel: `Unit of ${column.name}` });
      choices(box, column.units, column.unit);
      box.value = column.unit;
      box.onkeydown = (event) => event.stopPropagation();
      box.onchange = () => {
        units[c] = box.value;
        send();
      };
    }
    make(heading, "small");
  });
  const body = make(table, "tbody");
  const add = make(root, "button", { textContent: "Add a visit", className: "add" });
  make(root, "span", { className: "hint", textContent: "or paste rows from a spreadsheet." });
  const focus = (r, c) => body.rows[r]?.querySelectorAll("input, select")[c].focus();

  // A change of unit or of the order of dates rewords the table, and leaves its cells alone.
  root.label = () => {
    head.querySelectorAll("small").forEach((hint, c) => (hint.textContent = root.columns[c].hint));
    [...body.rows].forEach((line, r) => line.querySelectorAll("input, select").forEach((box, c) => {
      box.parentElement.dataset.label = root.columns[c].title;
      box.setAttribute("aria-label", `${root.columns[c].title}, visit ${r + 1}`);
      if (!c) box.placeholder = r === rows.length - 1 ? root.blank : "";
    }));
  };

  function paste(event, r, c) {
    const text = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "");
    if (!/[\t\r\n]/.test(text)) return;
    event.preventDefault();
    // The server answers with a new stamp. Whatever was typed before that would be lost.
    retire();
    root.inert = true;
    root.pastedAt = [r, c];
    root.paste({ ...content(), paste: [text, r, c] });
  }

  function cell(place, r, c) {
    const { words } = columns[c];
    const box = make(place, words.length ? "select" : "input");
    if (words.length) choices(box, ["", ...words], rows[r][c]);
    else Object.assign(box, { autocomplete: "off", className: c ? "" : "when", size: 1 });
    box.value = rows[r][c];
    box.onchange = () => {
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
    retire();
    body.replaceChildren();
    rows.forEach((_, r) => {
      const line = make(body, "tr");
      make(line, "th", { textContent: r + 1, scope: "row" });
      columns.forEach((_, c) => cell(make(line, "td"), r, c));
      const name = `Delete visit ${r + 1}`;
      make(make(line, "td"), "button", { textContent: "✕", ariaLabel: name, title: name })
        .onclick = () => {
          rows.splice(r, 1);
          if (!rows.length) rows.push(blank());
          draw();
          add.focus();
          send();
        };
    });
    add.disabled = rows.length >= most;
    root.label();
  }

  add.onclick = () => {
    rows.push(blank());
    draw();
    focus(rows.length - 1, 0);
  };
  draw();
  if (root.pastedAt) focus(...root.pastedAt);
  root.pastedAt = null;

  let width;
  root.watcher?.disconnect();
  root.watcher = new ResizeObserver(() => {
    if (width === root.clientWidth) return;
    width = root.clientWidth;
    root.classList.remove("cards");
    root.classList.toggle("cards", table.offsetWidth > width + 1);
    scroll.scrollTop = scroll.scrollHeight;
  });
  root.watcher.observe(root);
}
