"""A button that copies a text in one click, on https or plain http, and says whether it did."""

import streamlit as st

_HTML = """<div><button type="button"></button><p role="status"></p>
<textarea aria-label="The text to copy" rows="6" readonly hidden></textarea>
</div>"""
_STYLE = """
div { position: relative; width: min-content; font-size: 14px }
button, textarea {
  font: inherit; color: inherit; box-sizing: border-box; padding: 4px 12px; background: none;
  border: 1px solid var(--st-border-color); border-radius: var(--st-button-radius);
}
button { height: 40px; white-space: nowrap; cursor: pointer }
button:hover { background: var(--st-secondary-background-color) }
:focus-visible { outline: 2px solid var(--st-primary-color) }
textarea { width: min(22rem, 75vw) }
p { position: absolute; margin: 0; font-size: 12px; line-height: 16px; white-space: nowrap }
p:has(+ :not([hidden])) { position: static; margin: 4px 0; font: inherit; font-weight: 600 }
"""
_SCRIPT = """
export default function ({ parentElement, data: { label, text } }) {
  const [button, status, box] = parentElement.querySelectorAll("button, p, textarea");
  const say = (words, byHand = false) => { status.textContent = words; box.hidden = !byHand; };
  button.textContent = label;
  if (button.text !== text) say(button.wasUsed ? "Changed. Copy it again." : "");
  button.text = text;
  button.onclick = async () => {
    button.wasUsed = true;
    box.textContent = text;
    // Plain http has no navigator.clipboard, but a browser there still copies what is selected.
    let copied = await navigator.clipboard?.writeText(text).then(() => true, () => false);
    if (button.text !== text) return;
    if (!copied) {
      say("Not copied. Select this text and copy it yourself.", true);
      box.focus();
      box.select();
      if (!document.execCommand("copy")) return;
      button.focus();
    }
    say("✓ Copied");
    // In another tab or program, the user may copy something else.
    addEventListener("blur", () => status.textContent === "✓ Copied" && say(""), { once: true });
  };
}
"""


def copy_button(label: str, text: str) -> None:
    """Draw the button. Where the browser refuses to copy, it shows ``text`` to copy by hand."""
    button = st.components.v2.component("copy", html=_HTML, css=_STYLE, js=_SCRIPT)
    button(key=f"copy {label}", data={"label": label, "text": text}, width="content")
