"""The rates as an SVG chart."""

from html import escape

from .results import Result
from .rows import Row


def chart(measured: list[tuple[Row, list[Result]]]) -> str:
    """Two columns of bar groups. Each group has a scale of its own, from zero."""
    line, column_width, label_width, longest_bar, margin = 18, 480, 145, 190, 16
    lines = sum(len(results) + 2 for _, results in measured)
    shapes, x, y, height = [], margin, margin, 0
    for row, results in measured:
        if x == margin and y > lines * line / 2:
            x, y = margin + column_width, margin
        y += line
        shapes.append(f'<text x="{x}" y="{y - 4}" font-weight="bold">{escape(row.title)}</text>')
        best = max(result.rate for result in results) or 1
        for result in results:
            value = result.rate
            length = round(value / best * longest_bar)
            colour = "#e66100" if result.label.startswith("Bisque") else "#9a9996"
            caption = "failed" if result.failure else f"{value:,.0f} {row.unit}"
            shapes += [
                f'<text x="{x}" y="{y + 13}">{escape(result.label)}</text>',
                f'<rect x="{x + label_width}" y="{y + 2}" width="{length}" height="{line - 4}" fill="{colour}"/>',
                f'<text x="{x + label_width + length + 6}" y="{y + 13}">{caption}</text>',
            ]
            y += line
        y += line
        height = max(height, y)
    size = f'viewBox="0 0 {x + column_width} {height}" width="{x + column_width}" height="{height}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12" fill="#241f31">'
    return "\n".join([head, '<rect width="100%" height="100%" fill="white"/>', *shapes, "</svg>\n"])
