"""Balint and Schöning (2012): Choosing probability distributions for stochastic local search."""

from studies.papers.balint import ridges, table1, table2

PARTS = (table1.PART, ridges.PART, table2.PART)
