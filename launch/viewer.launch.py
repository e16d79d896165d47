"""Plan a scenario and replay it in the DART viewer."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess
from launch.substitutions import LaunchConfiguration
from launch_ros.substitutions import ExecutableInPackage


def generate_launch_description() -> LaunchDescription:
    command = ExecutableInPackage(executable="contactreach", package="contactreach_dart")
    scenario, out = LaunchConfiguration("scenario"), LaunchConfiguration("out")
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value="draco", description="A scenario's name or file"),
            DeclareLaunchArgument("out", default_value="out/launch", description="The plan folder to write"),
            ExecuteProcess(cmd=[command, "plan", scenario, "--out", out, "--viewer"], output="screen"),
        ]
    )
