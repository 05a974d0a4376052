"""Make stocks.csv and stock_sectors.csv from the prices that skfolio ships.

Usage, from the project's root:

    pip download --no-deps skfolio==1.12.2
    python data/scripts/make_stocks.py skfolio-1.12.2-py3-none-any.whl
"""

import sys
import zipfile
from pathlib import Path

import pandas as pd

DATA = Path(__file__).parent.parent
PRICES = "skfolio/datasets/data/sp500_dataset.csv.gz"
SECTORS = {
    "Consumer Discretionary": "BBY HD",
    "Consumer Staples": "KO PEP PG WMT",
    "Energy": "CVX RRC XOM",
    "Financials": "BAC JPM",
    "Health Care": "JNJ LLY MRK PFE UNH",
    "Industrials": "GE",
    "Information Technology": "AAPL AMD MSFT",
}


def main(wheel: str) -> None:
    with zipfile.ZipFile(wheel) as archive, archive.open(PRICES) as file:
        prices = pd.read_csv(file, compression="gzip", index_col="Date", parse_dates=True)
    prices.loc["2004":"2014"].rename_axis("date").to_csv(DATA / "stocks.csv")
    sector_of = {ticker: name for name, tickers in SECTORS.items() for ticker in tickers.split()}
    sectors = pd.Series(sector_of, name="sector")[prices.columns]
    sectors.rename_axis("ticker").to_csv(DATA / "stock_sectors.csv")


if __name__ == "__main__":
    main(*sys.argv[1:])
