// Bokeh figures in the places that the page leaves for them. See widgets/chart.py.

const GLYPHS = ["glyph", "selection_glyph", "nonselection_glyph", "hover_glyph", "muted_glyph"]
const withGaps = values => Array.isArray(values) ? values.map(withGaps) : values ?? NaN

class Charts {
  constructor(root, wanted) {
    this.root = root
    this.known = new Map()
    this.watcher = new IntersectionObserver(entries => {
      for (const {target, isIntersecting} of entries)
        if (this.known.has(target)) this.known.get(target).inView = isIntersecting
      if (this.stale()) wanted()
    })
  }

  // Take up the places that have come, and let go of those that have gone.
  tidy() {
    for (const [place, chart] of this.known) {
      if (this.root.contains(place)) continue
      this.watcher.unobserve(place)
      this.known.delete(place)
      this.forget(chart)
    }
    for (const place of this.root.querySelectorAll("[data-chart]")) {
      if (!this.known.has(place)) {
        this.known.set(place, place.chart = {})
        this.watcher.observe(place)
      }
      place.classList.toggle("stale", place.chart.version != place.dataset.version)
      if (place.chart.view && place.dataset.cursor) moveCursor(place.chart.view.model, +place.dataset.cursor)
    }
  }

  forget(chart) {
    const doc = chart.view?.model.document
    if (!doc) return
    chart.view.remove()
    const place = Bokeh.documents.indexOf(doc)
    if (place >= 0) Bokeh.documents.splice(place, 1)
    chart.view = chart.shape = null
  }

  inView() {
    return [...this.known].filter(([, chart]) => chart.inView)
  }

  stale() {
    return this.inView().some(([place, chart]) => chart.version != place.dataset.version)
  }

  showing() {
    return Object.fromEntries(this.inView().map(([place, c]) => [place.dataset.chart, [c.version ?? null, c.shape ?? null]]))
  }

  async draw(drawings) {
    for (const [place, chart] of [...this.known]) {
      const drawing = drawings[place.dataset.chart]
      // A refill may be for the figure that stood here on the page before.
      if (!drawing || (drawing.refill && drawing.shape != chart.shape)) continue
      chart.version = drawing.version
      if (drawing.refill) refill(chart.view.model, drawing.refill)
      else await this.build(place, chart, drawing)
      chart.shape = drawing.shape
      place.firstChild.textContent = drawing.title ?? ""
      place.setAttribute("data-drawn", drawing.version)
    }
    this.tidy()
  }

  async build(place, chart, {item, problem}) {
    this.forget(chart)
    const make = (tag, properties) => Object.assign(document.createElement(tag), properties)
    const canvas = make("div", {className: problem ? "empty" : "canvas", textContent: problem ?? ""})
    place.replaceChildren(make("figcaption"), canvas)
    if (!item) return
    chart.view = (await Bokeh.embed.embed_item(item, canvas)).get_by_id(item.root_id)
    const picture = () => chart.view.export("png").canvas.toBlob(blob => save(`${place.dataset.chart}.png`, blob))
    place.append(make("button", {className: "save", textContent: "PNG", title: "Save this picture", onclick: picture}))
  }
}

function moveCursor(figure, location) {
  const line = figure.center.find(own => own.name == "cursor")
  if (line) return line.setv({location})
  const look = {dimension: "height", line_color: "#263238", line_alpha: 0.5, line_dash: "dashed"}
  figure.add_layout(new (Bokeh.Models.get("Span"))({name: "cursor", location, ...look}))
}

function refill(figure, {layers, labels, limits, legend}) {
  layers.forEach(({columns, mapped, colours}, k) => {
    const renderer = figure.renderers[k]
    const data = Object.fromEntries(Object.entries(columns).map(([name, own]) => [name, withGaps(own)]))
    renderer.data_source.data = data
    // HoloViews keeps only the colours and markers that the first data had.
    for (const glyph of GLYPHS.map(name => renderer[name]).filter(own => own?.attributes)) {
      if (mapped.includes("marker") && glyph.marker.field != "marker") glyph.marker = {field: "marker"}
      for (const name of ["line_color", "fill_color", "text_color"]) {
        const mapper = glyph[name]?.transform
        if (mapped.includes("color") && !colours && glyph[name]?.value) glyph[name] = {field: "color"}
        if (colours && mapper?.factors && `${mapper.factors}${mapper.palette}` != `${Object.keys(colours)}${Object.values(colours)}`)
          mapper.setv({factors: Object.keys(colours), palette: Object.values(colours)})
      }
    }
  })
  ;[figure.below, figure.left].forEach((side, k) => side.find(own => "axis_label" in own).axis_label = labels[k])
  ;[figure.x_range, figure.y_range].forEach((range, k) => {
    if (limits[k].length) range.setv({start: limits[k][0], end: limits[k][1]})
  })
  for (const own of figure.center) if (legend && own.type == "Legend") own.location = legend
}

// Where the pointer is, in the figure's own units.
function pointed(place, {clientX, clientY}) {
  const view = place.chart?.view
  if (!view?.frame) return null
  const box = view.canvas_view.el.getBoundingClientRect(), x = clientX - box.left, y = clientY - box.top
  return view.frame.bbox.contains(x, y) ? [view.frame.x_scale.invert(x), view.frame.y_scale.invert(y)] : null
}
