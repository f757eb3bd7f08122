"""The journal of withdrawals, which a restore replays."""
