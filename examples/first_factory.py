"""Compile a √T factory, look inside it, and write its files to build/sqrtT."""

import layoutc

layout = layoutc.compile("sqrtT", target="cat")
print(layout)
for arch in layout.arches:
    print(f"S({arch.width},{arch.shift}) on the {arch.boundary}: {arch.kind}")
print("volume stabilizers weigh", [len(support) for support in layout.volume_stabilizers()])
print(f"a round takes {layoutc.schedule(layout).round_ns:.0f} ns")
print("findings:", layoutc.check(layout))
for path in layoutc.write(layout, "build/sqrtT"):
    print(path)
