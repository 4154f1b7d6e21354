rosbag2_bagfile_information:
  version: 9
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 0
  duration:
    nanoseconds: 300000000
  message_count: 523
  topics_with_message_count:
  - topic_metadata:
      name: /truth
      type: fcbench_msgs/msg/GasTruth
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_52abda48bb12fb1d45ceb72203c4320120886f3929f457db8768ebe00241f106
    message_count: 31
  - topic_metadata:
      name: /cycle
      type: fcbench_msgs/msg/Cycle
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_64e58836abfae2c6a76d9805e142fd20b986d986db4cfb39d74054cd9b7aa796
    message_count: 31
  - topic_metadata:
      name: /raw/temperature
      type: sensor_msgs/msg/Temperature
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_72514a14126ab9f8a9abec974c78e5610a367b59db5da355ff1fb982d5bad4b8
    message_count: 4
  - topic_metadata:
      name: /raw/pressure
      type: sensor_msgs/msg/FluidPressure
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_22dfb2b145a0bd5a31a1ac3882a1b32148b51d9b2f3bab250290d66f3595bc32
    message_count: 31
  - topic_metadata:
      name: /raw/humidity
      type: sensor_msgs/msg/RelativeHumidity
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_8687c99b4fb393cb2e545e407b5ea7fd0b5d8960bcd849a0f86c544740138839
    message_count: 4
  - topic_metadata:
      name: /raw/mass_flow
      type: fcbench_msgs/msg/MassFlow
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_482031124adfcd48b95bb4177b8c977f2ee442962734e1fb7280b7ba8678d188
    message_count: 4
  - topic_metadata:
      name: /raw/gas_line
      type: fcbench_msgs/msg/GasLine
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_fd5bc1e7996d0bc2b2a8bdf04ffde2442a70c845effe99d9c88adeedfb07ecf1
    message_count: 31
  - topic_metadata:
      name: /raw/heater
      type: fcbench_msgs/msg/HeaterTemperatures
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_784550408bd2cf77d09627eccabe89182fb1ff7e0e66a77ea60cb16bff5bdc81
    message_count: 31
  - topic_metadata:
      name: /raw/superheat_temperature
      type: sensor_msgs/msg/Temperature
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_72514a14126ab9f8a9abec974c78e5610a367b59db5da355ff1fb982d5bad4b8
    message_count: 31
  - topic_metadata:
      name: /measured/temperature
      type: sensor_msgs/msg/Temperature
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_72514a14126ab9f8a9abec974c78e5610a367b59db5da355ff1fb982d5bad4b8
    message_count: 4
  - topic_metadata:
      name: /measured/pressure
      type: sensor_msgs/msg/FluidPressure
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_22dfb2b145a0bd5a31a1ac3882a1b32148b51d9b2f3bab250290d66f3595bc32
    message_count: 31
  - topic_metadata:
      name: /measured/humidity
      type: sensor_msgs/msg/RelativeHumidity
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_8687c99b4fb393cb2e545e407b5ea7fd0b5d8960bcd849a0f86c544740138839
    message_count: 4
  - topic_metadata:
      name: /measured/mass_flow
      type: fcbench_msgs/msg/MassFlow
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_482031124adfcd48b95bb4177b8c977f2ee442962734e1fb7280b7ba8678d188
    message_count: 4
  - topic_metadata:
      name: /status
      type: fcbench_msgs/msg/Status
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_44963f8f0b62936958f3d29ec94a317e71aee62d12f8c1e37f6085c68219f711
    message_count: 31
  - topic_metadata:
      name: /reference
      type: fcbench_msgs/msg/GasReference
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_3317303cfe1d76f67c0f11d7c8965aaf796be15be6d194ce044ae7999e2615a5
    message_count: 31
  - topic_metadata:
      name: /estimate
      type: fcbench_msgs/msg/GasEstimate
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_d2a350a05a842abf78efd648b11dc75472c8584d25722549db9e988ab3c88263
    message_count: 31
  - topic_metadata:
      name: /command
      type: fcbench_msgs/msg/GasCommand
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_de4034a96849bae0c613e4931c646d3a5eb7c3cb8c1dddd76a5571a536963a27
    message_count: 31
  - topic_metadata:
      name: /drive/gas
      type: fcbench_msgs/msg/RegulatorDrive
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_ef4e96cb6f9e32b8e75e103b1bb6157a62d5ed50301cd28fc7807d52c7111358
    message_count: 31
  - topic_metadata:
      name: /drive/heater
      type: fcbench_msgs/msg/HeaterDrive
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_fb5a58ed8ffd229eca76dd40672276cb86c3106540d9cd17c252392b03374da4
    message_count: 31
  - topic_metadata:
      name: /drive/steam
      type: fcbench_msgs/msg/SteamDrive
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_318d4e9704c485eaf15fb5cbee7c28dd914b6a9724ebfe0b69288496c6ca3437
    message_count: 31
  - topic_metadata:
      name: /drive/back_pressure
      type: fcbench_msgs/msg/ValveDrive
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_71c1237ddf417ef0b03df40cee9d780a2d3061f77034f5f587e02ee081126592
    message_count: 31
  - topic_metadata:
      name: /progress
      type: fcbench_msgs/msg/Progress
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_b9b73460def8a7f82de649c8a789dd8c59f78ee27e47aab850be21236e196eff
    message_count: 3
  - topic_metadata:
      name: /fault
      type: fcbench_msgs/msg/Fault
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_b03ff592f1190336240e953b8f380f08b461a9e43841706ff248f0635badf025
    message_count: 0
  - topic_metadata:
      name: /diagnostics
      type: diagnostic_msgs/msg/DiagnosticArray
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_5a8a36efb05fb25070fa0fb3810290c0e6cd4862b54a8fb975a1ee8dc55a333e
    message_count: 0
  - topic_metadata:
      name: /clock
      type: rosgraph_msgs/msg/Clock
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_692f7a66e93a3c83e71765d033b60349ba68023a8c689a79e48078bcb5c58564
    message_count: 31
  - topic_metadata:
      name: /parameter_events
      type: rcl_interfaces/msg/ParameterEvent
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 500
        reliability: reliable
        durability: volatile
        deadline:
          sec: 9223372036
          nsec: 854775807
        lifespan:
          sec: 9223372036
          nsec: 854775807
        liveliness: automatic
        liveliness_lease_duration:
          sec: 9223372036
          nsec: 854775807
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_043e627780fcad87a22d225bc2a037361dba713fca6a6b9f4b869a5aa0393204
    message_count: 0
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - bag_0.mcap
  files:
  - path: bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 0
    duration:
      nanoseconds: 300000000
    message_count: 523
  custom_data: null
  ros_distro: ''
