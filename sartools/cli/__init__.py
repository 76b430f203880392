"""The `sartools` command: parse, call one workflow, show the result. Heavy imports wait inside commands."""
