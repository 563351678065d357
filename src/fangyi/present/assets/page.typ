// One branch for each kind of piece in document.py.
#let page-data = json(bytes(sys.inputs.page))
#let (ink, muted, rule) = (rgb("1c2630"), rgb("55626e"), rgb("dfe4e9"))
#let colour(tone, part) = rgb(page-data.tones.at(tone).at(part))
#let is-chinese = page-data.lang != "en"

#set document(title: page-data.title)
#set text(
  font: page-data.font, size: 9.5pt, fill: ink, top-edge: 0.8em, bottom-edge: -0.12em,
  lang: if is-chinese { "zh" } else { "en" }, region: if is-chinese { "tw" } else { "gb" },
)
#set par(leading: 0.45em, spacing: 0.75em)
#set page(paper: "a4", margin: (x: 16mm, top: 15mm, bottom: 17mm), footer: context text(7.5pt, muted)[
  #page-data.title #h(1fr) #counter(page).display("1 / 1", both: true)
])
// The font has one weight, so an outline thickens it.
#let bold(body, fill: ink) = text(fill: fill, stroke: 0.028em + fill, body)
#show heading: it => block(
  above: 1.35em, below: 0.7em, sticky: true, text(if it.level == 1 { 17pt } else { 12pt }, bold(it.body)),
)
#let aside(body) = text(8.5pt, muted, body)
#let toned(cell) = if cell.tone == "" { cell.text } else { text(colour(cell.tone, 0), cell.text) }
#let picture(svg, alt) = image(bytes(svg), format: "svg", width: 100%, alt: alt)

#let grid-of(rows) = layout(room => {
  let (headings, ..body) = rows
  set text(if headings.len() > 7 { 7.5pt } else { 8.5pt })
  // A column is as wide as its longest cell, up to a limit; its heading may fold.
  let needs = range(headings.len()).map(at => {
    let longest = body.map(row => row.at(at).text).sorted(key: str.len).rev().slice(0, calc.min(body.len(), 3))
    let heading = measure(headings.at(at).text).width
    let widths = longest.map(cell => measure(cell).width)
    calc.min(calc.max(..widths, calc.min(heading, 38pt), heading / 2.5), room.width / 2.5) + 9pt
  })
  table(
    columns: needs.map(need => need / 1pt * 1fr),
    align: (x, y) => (if headings.at(x).is_number { right } else { left }) + (if y == 0 { bottom } else { top }),
    stroke: (x, y) => (bottom: 0.5pt + if y == 0 { muted } else { rule }),
    inset: (x: 3.5pt, y: 3.6pt),
    table.header(..headings.map(cell => text(0.92em, muted, cell.text))),
    ..body.flatten().map(cell => table.cell(breakable: false, toned(cell))),
  )
})

#for piece in page-data.pieces {
  if piece.kind == "title" {
    heading(level: 1, piece.text)
  } else if piece.kind == "annex" {
    pagebreak(weak: true)
    heading(level: 1, piece.text)
  } else if piece.kind == "heading" {
    heading(level: 2, piece.text)
  } else if piece.kind == "aside" {
    block(aside(piece.text))
  } else if piece.kind == "answer" {
    block(width: 100%, inset: 10pt, fill: colour(piece.tone, 1), stroke: (left: 3pt + colour(piece.tone, 0)), {
      par(text(12pt, bold(piece.text)))
      for line in piece.lines { par(text(10pt, line)) }
      for line in piece.cautions { par(text(8.5pt, colour("rising", 0), line)) }
    })
  } else if piece.kind == "facts" {
    block(above: 1.2em, grid(
      columns: (1fr,) * calc.min(piece.rows.len(), 4), gutter: 10pt,
      ..piece.rows.map(((value, label)) => stack(spacing: 4pt, text(16pt, bold(value.text)), aside(label.text))),
    ))
  } else if piece.kind == "bullets" {
    text(9pt, list(..piece.lines, tight: false))
  } else if piece.kind == "figure" {
    block(breakable: false, above: 1em, stack(
      spacing: 3pt, bold(piece.text), picture(piece.svg, piece.text), ..piece.lines.map(aside),
    ))
  } else if piece.kind == "table" {
    grid-of(piece.rows)
  } else if piece.kind == "cards" {
    grid(columns: (1fr,) * page-data.across, gutter: 5pt, ..piece.rows.map(((name, ..rest)) => block(
      breakable: false, width: 100%, inset: 5pt, radius: 3pt, stroke: 0.5pt + rule,
      stack(spacing: 4pt, bold(name.text), ..rest.map(cell => text(7.5pt, {
        if cell.svg != "" { block(below: 3pt, picture(cell.svg, name.text)) }
        toned(cell)
      }))),
    )))
  } else if piece.kind == "code" {
    block(width: 100%, inset: 7pt, fill: colour("unknown", 1), text(8pt, piece.text))
  }
}
