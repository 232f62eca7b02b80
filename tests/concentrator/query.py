"""Prints the rows of an SQL query, with commas between their cells: query.py DATABASE QUERY."""

import sqlite3
import sys

if __name__ == "__main__":
    database, query = sys.argv[1:]
    for row in sqlite3.connect(database).execute(query):
        print(*row, sep=",")
