"""How does it do on public benchmarks, and beside other planners?"""
