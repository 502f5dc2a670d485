"""HTML for objects that a notebook displays."""

from html import escape

import pandas as pd


def _figure(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 1000 or value == 0 else f"{value:.4g}"


def titled_table(title: str, table: pd.DataFrame, most_rows: int = 20) -> str:
    shown = table.head(most_rows)
    shown = shown.assign(
        **{name: shown[name].where(shown[name].notna(), "") for name in shown if shown[name].dtype == object}
    )
    rows = shown.to_html(index=False, float_format=_figure, na_rep="", border=0, escape=True)
    more = f" (first {most_rows} of {len(table):,})" if len(table) > most_rows else ""
    # The classes keep MathJax away from names that hold dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b>{more}</p>{rows}</div>'
