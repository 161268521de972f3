"""Recipes, which rebuild a source file from its samples. bitstream-spec/recipes.md defines them."""

from hdrcodec._recipes.making import make_recipe, rebuild

__all__ = ["make_recipe", "rebuild"]
