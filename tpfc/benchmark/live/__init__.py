"""The live task: controllers compared on days that they have not seen."""
