"""Legal duties and findings: what they demand of the plan, and the record of how they were met."""
