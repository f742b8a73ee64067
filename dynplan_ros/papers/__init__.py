"""The methods of two papers, a folder each. The rest of the code knows only these tables."""

POLICIES = {
    "poisson": "dynplan_ros.papers.dutta.waiting:Poisson",
    "poisson-slow": "dynplan_ros.papers.dutta.slowing:PoissonSlow",
    "pcmp-regression": "dynplan_ros.papers.hahn.policies:PcmpRegression",
    "pcmp-classification": "dynplan_ros.papers.hahn.policies:PcmpClassification",
}
# What a policy needs learned, beyond the room's rates.
SURVEYS = {
    "poisson": "dynplan_ros.papers.dutta.survey:TimedSurvey",
    "poisson-slow": "dynplan_ros.papers.dutta.survey:RouteSurvey",
}
MOST_DEMANDING = "poisson"  # rates that were learned for it serve every policy
