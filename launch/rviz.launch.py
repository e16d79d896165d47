"""Play a scenario's plan, or a saved one, in RViz."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from contactreach_dart.ros.source import Source


def nodes(context: LaunchContext) -> list[Node]:
    plan = context.launch_configurations["plan"]
    scenario = "" if plan else context.launch_configurations["scenario"]
    source = {"plan": plan} if plan else {"scenario": scenario}
    start = context.launch_configurations["start"]
    description = ParameterValue(Source(scenario, plan).urdf(), value_type=str)
    return [
        Node(
            package="contactreach_dart",
            executable="contactreach_node",
            parameters=[source, {"start": start, "loop": start == "scenario"}],
            output="screen",
        ),
        Node(
            package="robot_state_publisher",
            executable="robot_state_publisher",
            parameters=[{"robot_description": description}],
        ),
        Node(package="rviz2", executable="rviz2", arguments=["-d", str(Path(__file__).with_name("contactreach.rviz"))]),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value="draco", description="A scenario's name or file"),
            DeclareLaunchArgument("plan", default_value="", description="A plan folder, in place of the scenario"),
            DeclareLaunchArgument(
                "start", default_value="scenario", choices=["scenario", "motion"], description="Where new motions begin"
            ),
            OpaqueFunction(function=nodes),
        ]
    )
