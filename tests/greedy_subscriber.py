"""A stranger's node that subscribes, reliably, to every topic that it finds."""

import rclpy
from rclpy.qos import HistoryPolicy, QoSProfile

from fcbench_nodes.transport.codec import message_class

if __name__ == "__main__":
    rclpy.init()
    node, heard, subscribed = rclpy.create_node("greedy"), set(), set()
    keep_all = QoSProfile(history=HistoryPolicy.KEEP_ALL)
    while not {"/cycle", "/command", "/status"} <= heard:
        for topic, (kind, *_) in node.get_topic_names_and_types():
            if topic not in subscribed and "/msg/" in kind:
                subscribed.add(topic)
                node.create_subscription(
                    message_class(kind), topic, lambda _, t=topic: heard.add(t), keep_all, raw=True
                )
        rclpy.spin_once(node, timeout_sec=0.1)
    print("subscribed", flush=True)
    rclpy.spin(node)
