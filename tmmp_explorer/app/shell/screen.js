// The browser's side of shell/screen.py: it shows the HTML that it is sent, and reports what is done.

const CHUNK_BYTES = 1_500_000

export function render({model, el}) {
  const root = Object.assign(document.createElement("div"), {className: model.served ? "app served" : "app"})
  const me = Math.random().toString(36).slice(2), queue = []
  const charts = new Charts(root, () => next())
  let waiting = false, page = null, address = null

  // One message is on its way at a time, so a slider sends only where it has got to.
  function send(message, {latest = false} = {}) {
    if (latest && queue.at(-1)?.latest && queue.at(-1).key == message.key) queue.pop()
    queue.push({...message, latest})
    if (!latest) root.classList.add("busy")
    next()
  }

  function next() {
    if (waiting) return
    if (!queue.length) root.classList.remove("busy")
    waiting = queue.length > 0 || charts.stale()
    root.toggleAttribute("data-idle", !waiting)
    if (waiting) model.send_msg({...queue.shift(), me, showing: charts.showing()})
  }

  function show(settled) {
    const template = Object.assign(document.createElement("template"), {innerHTML: model.html})
    morph(root, template.content, settled)
    const facts = root.firstChild.dataset
    charts.tidy()
    if (page != facts.page) root.querySelector("main").scrollTop = 0
    page = facts.page
    if (facts.author) kept("author", facts.author)
    if (model.served && settled) writeAddress(facts)
  }

  // Back returns to the last page, country or fit, and not through every step of a slider.
  function writeAddress({search, place, title}) {
    document.title = title
    if (search != location.search)
      history[address == null || address == place ? "replaceState" : "pushState"](null, "", search)
    address = place
  }

  model.on("html", () => {
    show(!waiting)
    next()
  })
  model.on("reply", async () => {
    const reply = JSON.parse(model.reply)
    root.classList.remove("lost")
    if (reply.me != me) return
    try {
      show(!queue.length)
      if (reply.refused) queue.splice(0, queue.length, ...queue.filter(own => !own.chunk))
      if (reply.file) save(reply.file.name, await (await fetch(`data:;base64,${reply.file.content}`)).blob())
      await charts.draw(reply.charts)
    } finally {
      waiting = false
      next()
    }
  })

  listen(root, send, model)
  runMenus(root)
  const stop = new AbortController()
  followTheme(root, model.served, stop.signal)
  if (model.served) {
    Bokeh.documents[0]?.on_event("connection_lost", () => root.classList.add("lost"))
    addEventListener("popstate", () => {
      address = null
      send({address: location.search})
    }, {signal: stop.signal})
  }
  model.on("remove", () => {
    stop.abort()
    root.replaceChildren()
    charts.tidy()
  })
  show(true)
  if (model.served && kept("author") && !root.firstChild.dataset.author) send({author: kept("author")})
  next()
  return root
}

function listen(root, send, model) {
  const owner = ({target}) => target.closest("[data-on]")
  const report = (control, value, options) => send({key: control.dataset.key, value}, options)

  root.addEventListener("click", event => {
    const control = owner(event), item = event.target.closest("[data-value]")
    if (!control || event.target.closest(".chart .save")) return
    if (control.matches("button")) report(control, null)
    else if (item && control.contains(item)) report(control, item.dataset.value)
    else if (control.matches(".chart:not([data-drag])") && pointed(control, event))
      report(control, pointed(control, event))
  })
  root.addEventListener("input", event => {
    const control = owner(event)
    if (control?.matches(".slider, [data-live]")) report(control, event.target.value, {latest: true})
  })
  root.addEventListener("change", async event => {
    const control = owner(event), box = event.target
    if (!control?.matches("label") || control.matches(".slider, [data-live]")) return
    if (box.type != "file") return report(control, box.type == "checkbox" ? box.checked : box.value)
    const [file] = box.files
    if (!file) return
    root.removeAttribute("data-idle")
    await sendFile(control.dataset.key, file, send, model.most_bytes)
    box.value = ""
  })
  root.addEventListener("submit", event => {
    event.preventDefault()
    report(event.target, Object.fromEntries(new FormData(event.target, event.submitter)))
  })
  root.addEventListener("dragover", event => event.preventDefault())
  root.addEventListener("drop", event => {
    const control = event.target.closest(".upload") ?? root.querySelector("[data-drop]")
    const [file] = event.dataTransfer.files
    event.preventDefault()
    if (control && file) sendFile(control.dataset.key, file, send, model.most_bytes)
  })

  let dragged = null
  const drag = (control, event, phase) => {
    const point = control && pointed(control, event)
    if (point) report(control, [...point, phase], {latest: phase == "move"})
    return point
  }
  const draggable = event => event.target.closest(".save") ? null : event.target.closest("[data-drag]")
  root.addEventListener("pointerdown", event => {
    dragged = drag(draggable(event), event, "start") && draggable(event)
  }, true)
  root.addEventListener("pointermove", event => event.buttons ? drag(dragged, event, "move") : dragged = null, true)
  root.addEventListener("dblclick", event => drag(draggable(event), event, "remove"), true)
  // JupyterLab would take the keys for its own shortcuts.
  root.addEventListener("keydown", event => event.stopPropagation())
}

async function sendFile(key, file, send, most) {
  if (file.size > most) return send({key, chunk: {size: file.size}})
  for (let start = 0; start == 0 || start < file.size; start += CHUNK_BYTES) {
    const reader = new FileReader()
    await new Promise(done => Object.assign(reader, {onload: done}).readAsDataURL(file.slice(start, start + CHUNK_BYTES)))
    send({key, chunk: {name: file.name, size: file.size, start, content: reader.result.split(",")[1] ?? ""}})
  }
}

// JupyterLab's theme, the address's, the visitor's own choice, or else the system's.
function followTheme(root, served, signal) {
  const system = matchMedia("(prefers-color-scheme: dark)")
  let chosen = served && (new URLSearchParams(location.search).get("theme") ?? kept("theme"))
  const apply = () => {
    const lab = {true: "light", false: "dark"}[document.body.dataset.jpThemeLight]
    root.classList.toggle("dark", (lab || chosen || (system.matches && "dark")) == "dark")
  }
  system.addEventListener("change", apply, {signal})
  const watcher = new MutationObserver(apply)
  watcher.observe(document.body, {attributeFilter: ["data-jp-theme-light"]})
  signal.addEventListener("abort", () => watcher.disconnect())
  root.addEventListener("click", ({target}) => {
    if (!target.closest(".theme")) return
    chosen = root.classList.contains("dark") ? "light" : "dark"
    kept("theme", (chosen == "dark") == system.matches ? "" : chosen)
    apply()
  })
  apply()
}

function kept(name, value) {
  try {
    if (value === undefined) return localStorage.getItem(`tmmp-${name}`)
    localStorage.setItem(`tmmp-${name}`, value)
  } catch {
    return null  // storage is switched off
  }
}
