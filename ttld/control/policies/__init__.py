"""The rule that gives a key its TTL: one compiled module a policy, and `choice` to pick one."""
