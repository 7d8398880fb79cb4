<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="80" classificationMax="280">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="100" color="#fffbd6" alpha="255" label="80 – 100 mm" />
          <item value="120" color="#e9f3b8" alpha="255" label="100 – 120 mm" />
          <item value="140" color="#c3e5af" alpha="255" label="120 – 140 mm" />
          <item value="160" color="#95d4b2" alpha="255" label="140 – 160 mm" />
          <item value="180" color="#67bfbb" alpha="255" label="160 – 180 mm" />
          <item value="200" color="#47a7c5" alpha="255" label="180 – 200 mm" />
          <item value="220" color="#3d88c1" alpha="255" label="200 – 220 mm" />
          <item value="240" color="#3f68b5" alpha="255" label="220 – 240 mm" />
          <item value="260" color="#47489e" alpha="255" label="240 – 260 mm" />
          <item value="inf" color="#4c2a7d" alpha="255" label="260 – 280 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
