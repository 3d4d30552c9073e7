// Bringing the page into line with new HTML, while keeping focus, scrolling and typed text.

const keyOf = node => node.dataset?.key ?? null
// What the browser alone knows of an element.
const OWN_ATTRIBUTES = new Set(["open", "hidden", "data-drawn"])

function morph(parent, wanted, settled) {
  let at = parent.firstChild
  for (const next of [...wanted.childNodes]) {
    let match = at
    while (match && !(match.nodeName == next.nodeName && keyOf(match) == keyOf(next)
                      && match.classList?.[0] == next.classList?.[0]))
      match = match.nextSibling
    if (!match) {
      parent.insertBefore(next, at)
      continue
    }
    // Moving an element would blur it, so what stands before it goes instead.
    while (at != match) at = removed(at)
    at = at.nextSibling
    update(match, next, settled)
  }
  while (at) at = removed(at)
}

function removed(node) {
  const next = node.nextSibling
  node.remove()
  return next
}

function update(node, next, settled) {
  if (node.nodeType != Node.ELEMENT_NODE) {
    if (node.data != next.data) node.data = next.data
    return
  }
  if (node.matches(".found, g") && node.isEqualNode(next)) return
  const before = node.getAttribute("value")
  for (const {name} of [...node.attributes])
    if (!next.hasAttribute(name) && !OWN_ATTRIBUTES.has(name)) node.removeAttribute(name)
  for (const {name, value} of next.attributes)
    if (node.getAttribute(name) != value) node.setAttribute(name, value)
  if (!node.dataset.chart) morph(node, next, settled)

  // Until the server has answered everything, a control is ahead of it.
  if (node.nodeName == "OPTION") {
    if (settled) node.selected = node.defaultSelected
  } else if (node.type == "checkbox") {
    if (settled) node.checked = node.defaultChecked
  } else if (node.type == "range") {
    if (settled && !node.matches(":active")) node.value = node.defaultValue
  } else if (node.nodeName == "INPUT" && before != node.getAttribute("value")) {
    if (!(node.matches(":focus") && node.closest("[data-live]"))) node.value = node.defaultValue
  }
}

function save(name, blob) {
  const link = Object.assign(document.createElement("a"), {href: URL.createObjectURL(blob), download: name})
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
}

// Menus open, close and filter here, with no word to the server.
function runMenus(root) {
  const close = (but) => root.querySelectorAll(".menu[open]").forEach(m => m != but && (m.open = false))
  const plain = text => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase()
  const choices = menu => [...menu.querySelectorAll(".popup button:not([hidden])")]
  const filter = box => {
    for (const item of box.nextSibling.children) item.hidden = !plain(item.textContent).includes(plain(box.value))
  }
  root.addEventListener("click", ({target}) => {
    const menu = target.closest(".menu")
    close(target.closest(".popup button") ? null : menu)
    const box = target.closest("summary") && menu?.querySelector(".find")
    if (box) {
      box.value = ""
      filter(box)
      setTimeout(() => box.focus())
    }
  })
  root.addEventListener("input", ({target}) => target.matches(".find") && filter(target))
  root.addEventListener("keydown", event => {
    const {target, key} = event, menu = target.closest(".menu[open]")
    if (key == "Enter" && target.matches("tr[data-value]"))
      target.dispatchEvent(new MouseEvent("click", {bubbles: true}))
    if (!menu) return
    const items = choices(menu), step = {ArrowDown: 1, ArrowUp: -1}[key]
    if (key == "Enter" && target.matches(".find")) {
      const typed = plain(target.value)
      ;(items.find(item => plain(item.textContent).startsWith(typed)) ?? items[0])?.click()
    } else if (key == "Escape") {
      close()
    } else if (step) {
      items.at((items.indexOf(target) + step) % items.length)?.focus()
    } else return
    event.preventDefault()
    if (!step) menu.firstChild.focus()
  })
}
