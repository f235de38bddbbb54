"""Layers as MarkerArray topics."""

from collections.abc import Hashable, Iterable

from geometry_msgs.msg import Point
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

from dpmtl.runs.record import RunRecord
from dpmtl_sim.view.layers import Layer
from dpmtl_sim.view.shapes import Kind, Shape

REDRAW_PERIOD = 0.2
"""Real seconds."""

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class MarkerTopics:
    """Sends a layer when it has changed, and keeps it for an RViz that opens later."""

    def __init__(self, node: Node, layers: Iterable[Layer]) -> None:
        self._publishers = {
            layer: node.create_publisher(MarkerArray, layer.topic, _LATCHED) for layer in layers
        }
        self._sent: dict[Layer, Hashable] = {}

    def update(self, record: RunRecord) -> None:
        """Bring every topic up to date."""
        for layer, publisher in self._publishers.items():
            version = layer.version(record)
            if self._sent.get(layer) != version:
                self._sent[layer] = version
                publisher.publish(marker_array(layer.draw(record)))


def marker_array(shapes: Iterable[Shape]) -> MarkerArray:
    """Markers that replace all earlier ones of their topic."""
    markers = [_marker(shape, index) for index, shape in enumerate(shapes, start=1)]
    return MarkerArray(markers=[Marker(action=Marker.DELETEALL), *markers])


def _marker(shape: Shape, index: int) -> Marker:
    marker = Marker(ns=shape.group, id=index, type=getattr(Marker, shape.kind.value))
    marker.header.frame_id, marker.frame_locked = shape.frame, shape.kind is Kind.TEXT
    marker.color.r, marker.color.g, marker.color.b = shape.colour
    marker.color.a, scale = shape.opacity, marker.scale
    points = [Point(x=x, y=y, z=z) for x, y, z in shape.points.astype(float).tolist()]
    if shape.kind is Kind.TEXT:
        marker.pose.position = points[0]
        marker.text = shape.text.encode("ascii", "replace").decode()  # RViz's font has no more
        scale.x, scale.z = 0.35 * shape.size, shape.size  # x: the width of a space
    else:
        marker.points, scale.x = points, shape.size
        if shape.kind in (Kind.TRIANGLES, Kind.DOTS):
            scale.y = scale.z = shape.size
    return marker
