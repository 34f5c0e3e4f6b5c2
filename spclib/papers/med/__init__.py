"""Du and Lv, *Minimal Euclidean distance chart based on support vector regression for monitoring mean shifts of
auto-correlated processes*."""
