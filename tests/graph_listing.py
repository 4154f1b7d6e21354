"""Lists a scenario's graph as text, so that two releases can be compared line by line."""

from fcbench.loop.wiring import build_graph


def graph_listing(scenario):
    lines = []
    for title, variant in (("simulated", scenario), ("on hardware", scenario.for_hardware())):
        for node in build_graph(variant).nodes:
            lines.append(f"{title}: {node.name}, a {node.role}, reads {' '.join(node.subscribes)}")
            for topic in node.publishes:
                fields = " ".join(f"{field}={signal}" for field, signal in topic.fields.items())
                lines.append(f"  {topic.name} {topic.type} every {topic.every}: {fields}")
    return "\n".join(lines) + "\n"
