"""The speed table: python -m benchmarks.speed [--backend cupy] [--cpu-time] [GROUP ...]"""
