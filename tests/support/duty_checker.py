"""An auditor for duties: it reads a list of visits day by day, with the standard library alone."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta

DAY = timedelta(days=1)


@dataclass(frozen=True)
class Rule:
    times_per_year: int = 0
    every_years: int = 0
    within_months: float = 0
    within_weeks: int = 0

    def keys(self):
        return {name: value for name, value in vars(self).items() if value}

    def longest_wait(self, visit):
        """The last day on which the visit after this one is in time."""
        if self.within_weeks:
            return visit + timedelta(weeks=self.within_weeks)
        if not self.within_months:
            return date.max
        year, month = divmod(12 * visit.year + visit.month - 1 + int(self.within_months), 12)
        day = date(year, month + 1, min(visit.day, monthrange(year, month + 1)[1]))
        return day + 15 * DAY * (self.within_months % 1 > 0)

    def shortfall(self, visits, year):
        """The visits that a calendar year lacks."""
        if self.every_years:
            return int(not any(year - self.every_years < visit.year <= year for visit in visits))
        return max(self.times_per_year - len({visit for visit in visits if visit.year == year}), 0)

    def deadline(self, visits):
        """Walk on from the last visit, for as long as waiting another day would break nothing."""
        last = day = max(visits)
        lost = self.shortfall(visits, last.year) > (date(last.year, 12, 31) - last).days
        lacking = {}
        while True:
            day += DAY
            if day.year not in lacking:
                lacking[day.year] = 0 if lost and day.year == last.year else self.shortfall(visits, day.year)
            if day == self.longest_wait(last) or lacking[day.year] > (date(day.year, 12, 31) - day).days:
                return day

    def days_late(self, visits, year):
        """The days of a year on which the last visit before them was too long ago."""
        ordered, late, day = sorted(visits), 0, date(year, 1, 1)
        limit = date.max
        while day.year == year:
            while ordered and ordered[0] < day:
                limit = self.longest_wait(ordered.pop(0))
            late, day = late + (day > limit), day + DAY
        return late

    def audit(self, visits, years):
        """Map each year that broke the rule to the visits that it lacked and its days late."""
        found = {year: (self.shortfall(visits, year), self.days_late(visits, year)) for year in years}
        return {year: faults for year, faults in found.items() if any(faults)}


US_RULES = {
    "1 in 15": Rule(times_per_year=1, within_months=15),
    "2 in 7.5": Rule(times_per_year=2, within_months=7.5),
    "4 in 4.5": Rule(times_per_year=4, within_months=4.5),
    "6 in 2.5": Rule(times_per_year=6, within_months=2.5),
    "26 in 3 weeks": Rule(times_per_year=26, within_weeks=3),
    "5 years": Rule(every_years=5, within_months=63),
    "3 years": Rule(every_years=3, within_months=39),
}


def lawful_past(rule, start, random):
    """Make up evenly spaced visits that keep the rule up to 1 January `start`."""
    if rule.every_years:
        return [date(start.year - random.randint(1, rule.every_years), 1, 1) + random.randrange(365) * DAY]
    gap = 365 / rule.times_per_year
    first = random.uniform(0, gap - 1)
    return [date(start.year - 1, 1, 1) + int(first + gap * turn) * DAY for turn in range(rule.times_per_year)]
