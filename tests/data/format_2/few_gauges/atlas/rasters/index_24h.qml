<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="22.5" classificationMax="80">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="25" color="#fffbd6" alpha="255" label="22.5 – 25 mm" />
          <item value="27.5" color="#ebf4bb" alpha="255" label="25 – 27.5 mm" />
          <item value="30" color="#cce9af" alpha="255" label="27.5 – 30 mm" />
          <item value="35" color="#a4daaf" alpha="255" label="30 – 35 mm" />
          <item value="40" color="#78c8b8" alpha="255" label="35 – 40 mm" />
          <item value="45" color="#57b3c0" alpha="255" label="40 – 45 mm" />
          <item value="50" color="#409bc5" alpha="255" label="45 – 50 mm" />
          <item value="55" color="#3b7fc0" alpha="255" label="50 – 55 mm" />
          <item value="60" color="#4161b1" alpha="255" label="55 – 60 mm" />
          <item value="70" color="#48459b" alpha="255" label="60 – 70 mm" />
          <item value="inf" color="#4c2a7d" alpha="255" label="70 – 80 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
