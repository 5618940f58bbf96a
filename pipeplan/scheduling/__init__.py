"""The crew calendar: turn the plan's due dates into working days and crews, at the least cost of moving.

`calendar.schedule` is the entry point. `numbering` gives jobs their ids, and `later_turns` lists their
repeats. `problem` states the jobs, limits and costs as arrays, and `solver` searches for the cheapest
calendar. `sequencing` makes each asset's jobs follow each other, and `explanation` says which constraint
binds each.
"""
