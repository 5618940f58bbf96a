"""Use the places of assets, failures and weather stations: lengths, nearest pipes and nearest stations."""
